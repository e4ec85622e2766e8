"""The share of a run that is done, from the jobs that Snakemake plans and finishes."""

from collections import Counter
from collections.abc import Mapping

# The seconds that each rule's jobs take together in a run of national size. Only their proportions count.
_USUAL = {
    **{"generate_country": 40, "ingest_dem": 6, "ingest_model": 5, "ingest_gravity": 4, "synthesise_band": 7},
    **{"build_masses": 5, "terrain_tile": 33, "reduce_gravity": 9, "combine_gravity": 10, "working_heights": 1},
    **{"collocate": 30, "grid_residuals": 7, "integrate": 3, "restore_model_and_terrain": 2, "disturb": 100},
    **{"deflections": 8, "draw_gravimetric": 4, "profiles": 2, "fit": 2, "draw_product": 2, "map_gravimetric": 2},
}
_SMALL = 0.5
# Jobs that are planned only once a checkpoint has run, by the rules that will wait for them.
_AWAITED_BY = {"terrain_tile": ("reduce_gravity", "restore_model_and_terrain"), "collocate": ("grid_residuals",)}


class Forecast:
    """`measured` holds each rule's seconds in this project's last run, which serve better than the usual ones."""

    def __init__(self, measured: Mapping[str, float], may_collocate: bool = True) -> None:
        self._seconds = dict(measured or _USUAL)
        self._seconds["collocate"] = self._seconds.get("collocate", 0) * may_collocate
        self._planned: dict[str, int] = {}
        self._finished, self._steps, self._share = Counter[str](), 0, 0.0

    def plan(self, rule: str, jobs: int) -> None:
        self._planned[rule] = jobs

    def finish(self, rule: str, steps: int) -> None:
        """One job has ended, and the run is now known to have `steps` jobs in all."""
        self._finished[rule] += 1
        self._steps = steps

    @property
    def share(self) -> float:
        """From 0 to 1. It never falls, also when more jobs come to light."""
        done = {rule: min(self._finished[rule] / jobs, 1.0) for rule, jobs in self._planned.items()}
        late = self._steps - sum(jobs for rule, jobs in self._planned.items() if rule not in _AWAITED_BY)
        for rule, waiting in _AWAITED_BY.items():
            if waiting := tuple(name for name in waiting if name in self._planned):
                done[rule] = 1.0 if all(done[name] == 1 for name in waiting) else self._finished[rule] / max(late, 1)
            late -= self._finished[rule]
        weights = {rule: self._seconds.get(rule, _SMALL) for rule in done}
        share = sum(weights[rule] * min(done[rule], 1.0) for rule in done) / max(sum(weights.values()), 1e-9)
        self._share = max(self._share, share)
        return self._share
