"""How the terrain's loops are compiled, and what their sums have in common.

Every sum gives four numbers per unit Gρ: the potential, the downward attraction, and the attraction to the north and to
the east. Masses lie between a top and a bottom surface; where the top is the lower one they count as negative.
Offsets are mass less point: x east, y north, z up.

The cells of a `Layer` have their density as a third number. Then the sum is per unit G, and nothing counts as negative.

A point's work has two phases. The first lists the masses in a buffer. The second runs down that buffer in a loop with
no call and no branch, which the compiler vectorises.

No compiled function calls one in another file, since numba's disk cache would not notice a change there.
"""

from typing import Any, NamedTuple

from numba import njit, types
from numba.extending import intrinsic

Fields = tuple[float, float, float, float]

_FLAGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "reassoc", "nsz", "arcp"}}
entry: Any = njit(cache=True, **_FLAGS)
# Parts are inlined. Compiled apart, they would round differently in the process that compiles them and in later ones.
# They allocate nothing, so they need not count references to their arrays, which would cost more than their sums.
_PART: dict[str, Any] = {"forceinline": True, "_nrt": False, "nogil": True, "error_model": "numpy"}
part: Any = njit(**_PART | _FLAGS)
# These keep the order of every operation as it is written.
exact_entry: Any = njit(cache=True, nogil=True, error_model="numpy")
exact_part: Any = njit(fastmath=False, **_PART)


class Frame(NamedTuple):
    """The whole DEM on its sphere, in radians and metres, and how it is summed."""

    south: float
    dlat: float
    dlon: float
    rows: int
    cols: int
    radius: float
    cutoff: float  # 0 for none
    planar: bool  # whether the Earth's curvature is left out
    levelled: bool  # whether the bottom is the point's level plane
    smooth: bool  # whether the innermost cells are a smooth surface


def _bitcast(_: Any, value: Any) -> Any:
    """The bits of a float as an integer of its width, or the reverse."""
    pairs: dict[Any, Any] = {types.float64: types.int64, types.float32: types.int32}
    target = (pairs | {whole: real for real, whole in pairs.items()})[value]
    return target(value), lambda context, builder, _, args: builder.bitcast(args[0], context.get_value_type(target))


reinterpret: Any = intrinsic(_bitcast)
