from collections.abc import Callable, Sequence
from typing import TypeAlias

from .._support import Array, FloatArray, IntArray

_Wide: TypeAlias = tuple[FloatArray, FloatArray]

AVAILABLE: tuple[str, ...]
INSTRUCTION_SET: str

# support
LANES: int
REGISTERS: int
L2_BYTES: int

def multiply_adds(count: int, factor: float, /) -> float: ...
def tasks_done() -> tuple[int, int]: ...
def gather(source: Array, places: IntArray, factors: Array, out: Array, /) -> None: ...

class Points:
    nbytes: int
    def __init__(self, high: FloatArray, low: FloatArray, /) -> None: ...

def wide_add(ah: FloatArray, al: FloatArray, bh: FloatArray, bl: FloatArray, /) -> _Wide: ...
def wide_multiply(ah: FloatArray, al: FloatArray, bh: FloatArray, bl: FloatArray, /) -> _Wide: ...
def wide_divide(ah: FloatArray, al: FloatArray, bh: FloatArray, bl: FloatArray, /) -> _Wide: ...

# recurrence
BLOCK: int

class Nodes:
    nbytes: int
    def __init__(self, points: Points, /) -> None: ...

class Recurrence:
    reach: int
    nbytes: int
    def __init__(
        self,
        diagonal: Points,
        squared_offdiagonal: Points,
        nodes: Nodes,
        mantissa: FloatArray,
        exponent: IntArray,
        negligible: float,
        /,
    ) -> None: ...

# dc
class Sweep:
    def __init__(self, diagonal: Points, squared_offdiagonal: Points, /) -> None: ...
    def locate(self, lower: float, upper: float, /) -> FloatArray: ...
    def measure(self, points: Points, /) -> tuple[FloatArray, IntArray, FloatArray, FloatArray]: ...

class ProxyTable:
    def __init__(self, box_points: int, /) -> None: ...
    def add_rank(self, reach: float, sigma: FloatArray, weight: FloatArray, /) -> None: ...

class Cauchy:
    nbytes: int
    def __init__(
        self, sources: Points, targets: Points, count: int, table: ProxyTable, /
    ) -> None: ...
    def sum(self, strengths: FloatArray, power: int, out: FloatArray, /) -> None: ...

def secular_roots(
    plan: Cauchy, squares: FloatArray, high: float, low: float, roots: FloatArray, /
) -> None: ...
def loewner_squares(plan: Cauchy, roots: Points, /) -> FloatArray: ...

class ScaledCauchy:
    def __init__(
        self,
        sources: Points,
        targets: Points,
        slots: IntArray,
        weight: FloatArray,
        scale: FloatArray,
        error: float,
        /,
    ) -> None: ...

class Tree:
    nbytes: int
    def __init__(self, rows: int, /) -> None: ...
    def add_stored_leaf(self, first_row: int, vectors: FloatArray, /) -> None: ...
    def add_recurrence_leaf(self, first_row: int, recurrence: Recurrence, /) -> None: ...
    def add_rotations(self, pairs: IntArray, angles: FloatArray, /) -> None: ...
    def add_multipole_merge(
        self, sums: Cauchy, slots: IntArray, weight: FloatArray, scale: FloatArray, /
    ) -> None: ...
    def add_skeleton_merge(self, arrow: ScaledCauchy, /) -> None: ...
    def apply(self, up: bool, vectors: FloatArray, /) -> None: ...

def deflate(table: FloatArray, negligible: float, /) -> tuple[IntArray, FloatArray]: ...

# stages

_Rows: TypeAlias = Sequence[Array] | Array

class ModeLayout:
    def __init__(
        self, itemsize: int, pairs: int, slots: int, of_tile: list[int], of_order: list[int], /
    ) -> None: ...

class Stage:
    inner_size: int
    outer_size: int
    in_place: bool
    nbytes: int
    def run(self, synthesize: bool, source: _Rows, target: _Rows, threads: int, /) -> int: ...

class Chain:
    scratch_bytes: int
    def __init__(self, stages: Sequence[Stage], chunk: int, /) -> None: ...
    def run(
        self,
        synthesize: bool,
        source: _Rows,
        target: _Rows,
        together: int,
        scratch: Array,
        seats: int,
        threads: int,
        /,
    ) -> int: ...

class Shortcut:
    def __init__(
        self,
        chain: Chain,
        synthesize: bool,
        threads: int,
        source_format: str,
        source_shape: Sequence[int],
        target_format: str,
        target_shape: Sequence[int],
        array_type: type,
        new_target: Callable[[tuple[int, ...]], Array],
        /,
    ) -> None: ...
    def run(self, values: object, out: object, /) -> Array | None: ...

# legendre
TREE_ORDERS: int

class Geometry:
    def __init__(
        self, lmax: int, orders: IntArray, sine: FloatArray, tables: FloatArray, /
    ) -> None: ...

class OrderOperator: ...

class KeptOperator:
    method: OrderOperator
    nbytes: int

class Group:
    def __init__(self, base: int, slots: Sequence[int], method: OrderOperator, /) -> None: ...

class Series:
    nbytes: int
    def __init__(self, tree: Tree, to_rings: ScaledCauchy, /) -> None: ...

def grouped_operator(recurrence: Recurrence, /) -> OrderOperator: ...
def table_operator(
    recurrence: Recurrence, geometry: Geometry, order: int, itemsize: int, /
) -> KeptOperator: ...
def tree_operator(even: Series, odd: Series, /) -> OrderOperator: ...
def legendre_stage(
    geometry: Geometry, layout: ModeLayout, groups: Sequence[Group], costs: Sequence[float], /
) -> Stage: ...

# fourier
LONGEST_PLAIN: int

class Rings:
    nbytes: int
    def __init__(
        self, north: IntArray, south: IntArray, points: IntArray, phase_bytes: Array, /
    ) -> None: ...

class LanePlan:
    nbytes: int

class RingCopies:
    widest: int
    def pack(self, modes: Array, begin: int, end: int, rows: Array, /) -> None: ...
    def unpack(self, modes: Array, begin: int, end: int, rows: Array, /) -> bool: ...
    def scatter(self, field: Array, begin: int, end: int, rows: Array, /) -> bool: ...
    def gather(self, field: Array, begin: int, end: int, rows: Array, /) -> None: ...

def plan_lanes(
    rings: Rings, layout: ModeLayout, radices: Sequence[Sequence[int]], /
) -> LanePlan: ...
def lane_stage(plan: LanePlan, layout: ModeLayout, weights: FloatArray, /) -> Stage: ...
def plan_field_lanes(
    rings: Rings, layout: ModeLayout, radices: Sequence[Sequence[int]], /
) -> LanePlan: ...
def field_lane_stage(plan: LanePlan, layout: ModeLayout, weights: FloatArray, /) -> Stage: ...
def plan_point_lanes(
    rings: Rings, layout: ModeLayout, radices: Sequence[Sequence[int]], /
) -> LanePlan: ...
def point_lane_stage(plan: LanePlan, layout: ModeLayout, weights: FloatArray, /) -> Stage: ...
def ring_copies(rings: Rings, layout: ModeLayout, weights: FloatArray, /) -> RingCopies: ...

# grids
RANK_STEP: int

def meridian_stage(
    layout: ModeLayout,
    sines: Sequence[int],
    diagonal: FloatArray,
    spread: FloatArray,
    left: Sequence[Sequence[float]],
    right: Sequence[Sequence[float]],
    /,
) -> Stage: ...

# spin
def spin_stage(itemsize: int, spin: int, orders: IntArray, scale: FloatArray, /) -> Stage: ...

# points
HALO: int

def sum_at_points(
    lmax: int,
    mmax: int,
    cosine_minus_one: FloatArray,
    sine: FloatArray,
    ring: IntArray,
    turn: Array,
    coeffs: Array,
    values: FloatArray,
    /,
) -> None: ...
def spread_from_points(
    lmax: int,
    mmax: int,
    cosine_minus_one: FloatArray,
    sine: FloatArray,
    ring: IntArray,
    turn: Array,
    values: FloatArray,
    coeffs: Array,
    /,
) -> None: ...
def walk_boxes(
    lat: FloatArray, lon: FloatArray, rings: int, columns: int, /
) -> tuple[IntArray, IntArray]: ...
def interpolate(
    lat: FloatArray,
    lon: FloatArray,
    rings: int,
    columns: int,
    some: IntArray,
    window: FloatArray,
    source: FloatArray,
    target: FloatArray,
    /,
) -> None: ...

extirpolate = interpolate

# rotation
def rotate_degrees(begin: int, end: int, turns: Array, coeffs: Array, /) -> None: ...

# models
def add_up(sums: tuple[tuple[Array, Sequence[object]], ...], threads: int, /) -> None: ...
def largest(values: Array, out: Array, threads: int, /) -> None: ...
def mix_layers(matrix: Array, values: Array, out: Array, threads: int, /) -> None: ...
def grid_terms(
    room: Array, points: int, layers: Array, gas: tuple[float, ...], threads: int, /
) -> None: ...
def add_bernoulli(
    stiffness: Array,
    energy: Array,
    temperature: Array,
    surface: Array,
    rate: Array,
    layers: Array,
    gas: tuple[float, ...],
    threads: int,
    /,
) -> None: ...
def adams(
    stiffness: Array,
    states: tuple[Array | None, ...],
    modes: tuple[Array, ...],
    layers: Array,
    gas: tuple[float, ...],
    dt: float,
    threads: int,
    /,
) -> None: ...
