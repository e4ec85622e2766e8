"""The lines and loops of a network.

A link joins two neighbouring marks and stands for the weighted mean of the sections levelled between them. A line is
a chain of links between junctions. A loop is a chain of lines that closes, or that joins two fixed marks.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.cluster.hierarchy import DisjointSet

from quasigeoid.units import Array, Indices, Mask

Step = tuple[int, int, int]  # an edge, +1 along it or −1 against it, and the mark reached
Walk = tuple[int, list[Step]]  # the first mark, and the steps from it
Graph = dict[int, list[Step]]


@dataclass(frozen=True, eq=False)
class Routes:
    """Walks through the network. `matrix @ values` sums a directed quantity of the sections along each."""

    marks: list[list[int]]
    matrix: sparse.csr_array

    @property
    def ends(self) -> tuple[Indices, Indices]:
        first, last = (np.array([marks[place] for marks in self.marks], dtype=np.intp) for place in (0, -1))
        return first, last

    def total(self, values: Array) -> Array:
        """The sum of a quantity that has no direction, such as length."""
        return np.asarray(abs(self.matrix) @ values)

    def sigma(self, sigma: Array) -> Array:
        """The standard error of `matrix @ values`, for independent sections."""
        return np.sqrt(self.matrix.power(2) @ sigma**2)


def lines_and_loops(
    start: Indices, end: Indices, length: Array, sigma: Array, fixed: Mask, label: Indices | None = None
) -> tuple[Routes, Routes]:
    """The lines, and a set of short independent loops: one for each degree of freedom.

    A line also ends at a fixed mark, and where the sections' `label` changes. A section that was levelled again
    makes a loop with its first levelling.
    """
    pair = np.minimum(start, end) * len(fixed) + np.maximum(start, end)
    first, link = np.unique(pair, return_index=True, return_inverse=True)[1:]
    link, first = np.argsort(np.argsort(first))[link], np.sort(first)  # links keep the order of the sections
    sections = np.arange(len(start))
    sense = np.where(start == start[first][link], 1, -1)
    share = sense / sigma**2 / np.bincount(link, sigma**-2)[link]
    links = sparse.csr_array((share, (link, sections)))

    labels = np.zeros(len(first), np.intp) if label is None else label[first]
    chains = list(_chains(start[first].tolist(), end[first].tolist(), fixed.tolist(), labels.tolist()))
    lines = _routes(chains, links)
    circuits = list(_circuits(lines.ends[0].tolist(), lines.ends[1].tolist(), lines.total(length).tolist(), fixed))
    repeats = [
        (int(start[again]), [(again, 1, int(end[again])), (first[link[again]], -sense[again], int(start[again]))])
        for again in np.setdiff1d(sections, first).tolist()
    ]
    loops, pairs = _routes(circuits, lines.matrix), _routes(repeats, sparse.eye_array(len(start), format="csr"))
    # Each loop names every mark on its way, since two lines may join the same junctions.
    marks = [
        [origin, *(mark for line, way, _ in steps for mark in lines.marks[line][::way][1:])]
        for origin, steps in circuits
    ]
    return lines, Routes(marks + pairs.marks, sparse.vstack([loops.matrix, pairs.matrix], format="csr"))


def _routes(walks: list[Walk], edges: sparse.csr_array) -> Routes:
    """Walks over edges, each of which is a row of factors for the sections."""
    steps = np.array([step for _, steps in walks for step in steps], dtype=np.intp).reshape(-1, 3)
    rows = np.repeat(np.arange(len(walks)), [len(steps) for _, steps in walks])
    matrix = sparse.csr_array((steps[:, 1].astype(float), (rows, steps[:, 0])), shape=(len(walks), edges.shape[0]))
    return Routes([[origin, *(step[2] for step in steps)] for origin, steps in walks], matrix @ edges)


def _join(graph: Graph, edges: Iterable[int], start: list[int], end: list[int]) -> Graph:
    for edge in edges:
        graph[start[edge]].append((edge, 1, end[edge]))
        graph[end[edge]].append((edge, -1, start[edge]))
    return graph


def _chains(start: list[int], end: list[int], fixed: list[bool], label: list[int]) -> Iterator[Walk]:
    graph = _join(defaultdict(list), range(len(start)), start, end)
    used = [False] * len(start)

    def onward(edge: int, mark: int) -> list[Step]:
        steps = []
        while not fixed[mark] and len(graph[mark]) == 2:
            step = graph[mark][graph[mark][0][0] == edge]
            if used[step[0]] or label[step[0]] != label[edge]:
                break
            edge, _, mark = step
            used[edge] = True
            steps.append(step)
        return steps

    for edge in range(len(start)):
        if not used[edge]:
            used[edge] = True
            origin, before = _reversed((start[edge], onward(edge, start[edge])))
            yield origin, [*before, (edge, 1, end[edge]), *onward(edge, end[edge])]


def _reversed(walk: Walk) -> Walk:
    origin, steps = walk
    marks = [origin, *(step[2] for step in steps)]
    back = [(edge, -way, mark) for (edge, way, _), (mark, _) in zip(steps, pairwise(marks), strict=True)]
    return marks[-1], back[::-1]


def _nearest_first(
    graph: Graph, length: list[float], origins: Iterable[int], goal: int | None = None
) -> tuple[dict[int, float], dict[int, Step]]:
    """Dijkstra's search: each mark's distance, and its first step back to an origin."""
    distance, back = dict.fromkeys(origins, 0.0), {}
    queue = sorted((0.0, mark) for mark in distance)
    while queue:
        far, mark = heapq.heappop(queue)
        if mark == goal:
            break
        for edge, way, other in graph[mark] if far == distance[mark] else ():
            if far + length[edge] < distance.get(other, math.inf):
                distance[other], back[other] = far + length[edge], (edge, -way, mark)
                heapq.heappush(queue, (distance[other], other))
    return distance, back


def _home(back: dict[int, Step], mark: int) -> list[Step]:
    steps = []
    while mark in back:
        steps.append(back[mark])
        mark = back[mark][2]
    return steps


def _circuits(start: list[int], end: list[int], length: list[float], fixed: Mask) -> Iterator[Walk]:
    """Grow shortest paths from the fixed marks, then add the other lines, nearest first.

    Each added line either joins two fixed marks for the first time, or closes the shortest loop among the lines so
    far. Every loop has a line that no earlier one has, so they are independent.
    """
    lines = range(len(start))
    distance, back = _nearest_first(_join(defaultdict(list), lines, start, end), length, np.flatnonzero(fixed).tolist())
    forest = {step[0] for step in back.values()}
    graph, joined = _join(defaultdict(list), sorted(forest), start, end), DisjointSet(distance)
    for line in forest:
        joined.merge(start[line], end[line])
    for line in sorted(set(lines) - forest, key=lambda k: (distance[start[k]] + length[k] + distance[end[k]], k)):
        here, there = start[line], end[line]
        if joined.merge(here, there):
            origin, before = _reversed((here, _home(back, here)))
            yield origin, [*before, (line, 1, there), *_home(back, there)]
        else:
            yield here, [(line, 1, there), *_home(_nearest_first(graph, length, [here], there)[1], there)]
        _join(graph, [line], start, end)
