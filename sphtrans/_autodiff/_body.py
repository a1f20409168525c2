"""A transform made of a framework's own operations: an FFT, and products with tables.

Arrays pass through these layouts. A field has one component or two, and complex numbers are pairs
of reals wherever they meet a table.

    coefficients    (..., component, entry), complex
    rows            (row, ..., component, 2), the coefficients in the order of the tables' rows
    folded modes    (order, parity, ring of one hemisphere, ..., component, 2)
    modes           (..., component, ring, order), complex
    values          (..., component, *grid.shape)

No step merges or moves data along the batch axes "...", so a sharded batch stays where it is.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Protocol

from ._harmonics import Blocks

State = tuple[Any, Any]


class Operations(Protocol):
    """What a body needs of a framework, beside arithmetic, slices, `reshape` and `sum`."""

    def moveaxis(self, x: Any, source: tuple[int, ...], target: tuple[int, ...]) -> Any:
        """As NumPy's."""

    def concat(self, arrays: Sequence[Any], axis: int) -> Any:
        """As NumPy's."""

    def conj(self, x: Any) -> Any:
        """As NumPy's."""

    def flip(self, x: Any, axis: int) -> Any:
        """As NumPy's."""

    def take(self, x: Any, places: Any, axis: int) -> Any:
        """As NumPy's."""

    def put_back(self, x: Any, places: Any, size: int) -> Any:
        """Apply the transpose of `take` along the last axis, whose length was `size`."""

    def add_product(self, a: Any, b: Any, c: Any) -> Any:
        """Return a + b c."""

    def to_pairs(self, x: Any) -> Any:
        """Return the real and imaginary parts along a new last axis."""

    def to_complex(self, x: Any) -> Any:
        """Undo `to_pairs`."""

    def with_real_mean(self, modes: Any) -> Any:
        """Set the imaginary part of order 0 to zero. `modes` may be overwritten."""

    def rfft(self, x: Any, orders: int) -> Any:
        """Return Σ x[k] exp(−2πi m k/n) for the first orders m, along the last axis."""

    def irfft(self, modes: Any, length: int) -> Any:
        """Return c[0] + 2 Re Σ c[m] exp(2πi m k/length), for orders below length/2."""

    def convolve(self, x: Any, spectrum: Any, kept: int) -> Any:
        """Return the first values of ifft(spectrum × fft(x)), with x padded to fit."""

    def rows_to_rings(self, blocks: Blocks, rows: Any) -> Any:
        """Multiply rows by a table, in full precision, to give folded modes."""

    def rings_to_rows(self, blocks: Blocks, folded: Any) -> Any:
        """Apply the transpose of `rows_to_rings`."""

    def loop(
        self, step: Callable[[State, Any], State], state: State, items: Sequence[Any]
    ) -> State:
        """Return `state` after a step for each item."""


class Body(NamedTuple):
    """The arrays of one map, in one place.

    Attributes
    ----------
    tables
        One for scalars, and two for vectors: see `Harmonics`.
    arrays
        The small ones, by name. A step whose array is absent is not needed.
    length
        That of the FFT.
    steps
        The `chebyshev_steps` of a fit.
    """

    tables: list[Blocks]
    arrays: dict[str, Any]
    length: int
    steps: tuple[tuple[float, ...], ...]

    @property
    def leaves(self) -> list[Any]:
        """Every array."""
        return [*(block for blocks in self.tables for block in blocks), *self.arrays.values()]

    def with_leaves(self, leaves: Iterable[Any]) -> "Body":
        """Return this body with other arrays in the places of `leaves`."""
        rest = iter(leaves)
        tables = [tuple(next(rest) for _ in blocks) for blocks in self.tables]
        return self._replace(tables=tables, arrays=dict(zip(self.arrays, rest, strict=True)))

    def to_values(self, ops: Operations, coeffs: Any) -> Any:
        """Return the values of coefficients. One component of a vector is its potential."""
        gathered = ops.take(ops.moveaxis(coeffs, (-1,), (0,)), self.arrays["entry_of_row"], 0)
        rows = ops.to_pairs(gathered)
        rows = self._scaled(ops, rows, "outwards", _nan_if_spoiled(rows))
        return self._weighted(self._synthesize(ops, self._solve(ops, rows)))

    def to_coefficients(self, ops: Operations, values: Any, components: int) -> Any:
        """Apply the transpose of `to_values`, for coefficients of so many components."""
        for mark in self.arrays.get("marks", ()):  # a division by False gives infinity
            values = values / (abs(values - mark) > 1e-6 * abs(mark))
        rows = self._solve(ops, self._analyze(ops, self._weighted(values), components))
        entries = ops.take(rows, self.arrays["row_of_entry"], 0)
        # Every point of a field enters its first row, if only times zero.
        entries = self._scaled(ops, entries, "inwards", _nan_if_spoiled(rows[:1]))
        return ops.moveaxis(ops.to_complex(entries), (0,), (-1,))

    def _scaled(self, ops: Operations, rows: Any, factors: str, offset: Any) -> Any:
        return ops.add_product(offset, rows, _before(self.arrays[factors], rows.ndim - 1))

    def _weighted(self, values: Any) -> Any:
        return values * self.arrays["weights"] if "weights" in self.arrays else values

    def _solve(self, ops: Operations, right_side: Any) -> Any:
        """Return x with Sᵀ W S x = `right_side` if the map is a fit, and else `right_side`."""
        if not self.steps:
            return right_side

        def step(state: State, factors: Any) -> State:
            x, change = state
            values = self._weighted(self._synthesize(ops, x))
            residual = right_side - self._analyze(ops, values, x.shape[-2])
            change = factors[0] * change + factors[1] * residual
            return x + change, change

        start = self.steps[0][1] * right_side
        return ops.loop(step, (start, start), self.steps[1:])[0]

    def _synthesize(self, ops: Operations, rows: Any) -> Any:
        modes = self._to_modes(ops, 0, rows)
        if self.tables[1:]:
            east, north = 1j * modes, self._to_modes(ops, 1, rows)
            if rows.shape[-2] == 1:
                modes = ops.concat([east, north], -3)
            else:  # u = ∂χ/∂x − ∂ψ/∂y, and v = ∂ψ/∂x + ∂χ/∂y
                modes = ops.add_product(ops.flip(east, -3), north, _before(self.arrays["sides"], 2))
        return self._to_points(ops, modes)

    def _analyze(self, ops: Operations, values: Any, components: int) -> Any:
        modes = self._from_points(ops, values)
        if not self.tables[1:]:
            return self._from_modes(ops, 0, modes)
        if components == 1:
            east, north = modes[..., :1, :, :], modes[..., 1:, :, :]
        else:
            east, north = ops.flip(modes, -3), modes * _before(self.arrays["sides"], 2)
        return self._from_modes(ops, 0, -1j * east) + self._from_modes(ops, 1, north)

    def _to_modes(self, ops: Operations, table: int, rows: Any) -> Any:
        folded = ops.rows_to_rings(self.tables[table], rows)
        if "unfolded" not in self.arrays:
            return ops.moveaxis(ops.to_complex(folded[:, 0]), (0, 1), (-1, -2))
        symmetric, antisymmetric = folded[:, table, None], folded[:, 1 - table, None]
        sides = ops.add_product(
            symmetric, antisymmetric, _before(self.arrays["sides"], rows.ndim)
        )  # the far hemisphere comes first
        rings = ops.to_complex(sides.reshape(len(sides), 2 * sides.shape[2], *sides.shape[3:]))
        return ops.moveaxis(ops.take(rings, self.arrays["unfolded"], 1), (0, 1), (-1, -2))

    def _from_modes(self, ops: Operations, table: int, modes: Any) -> Any:
        rings = ops.moveaxis(modes, (-1, -2), (0, 1))
        if "folded" not in self.arrays:
            return ops.rings_to_rows(self.tables[table], ops.to_pairs(rings)[:, None])
        sides = ops.to_pairs(ops.take(rings, self.arrays["folded"], 1))[:, None]
        half, signs = sides.shape[2] // 2, _before(self.arrays["mirror"][table], sides.ndim - 3)
        folded = ops.add_product(sides[:, :, :half], sides[:, :, half:], signs)
        return ops.rings_to_rows(self.tables[table], folded)

    def _to_points(self, ops: Operations, modes: Any) -> Any:
        arrays, modes = self.arrays, ops.with_real_mean(modes)
        if "phases" in arrays:
            modes = modes * arrays["phases"]
        if "kernel" in arrays:
            chirp = arrays["chirp"]
            sums = ops.convolve(modes * arrays["doubling"], arrays["kernel"], chirp.shape[1])
            values = (sums * chirp).real.reshape(*sums.shape[:-2], chirp.shape[0] * chirp.shape[1])
        else:
            values = ops.irfft(modes, self.length)
        return ops.take(values, arrays["points"], -1) if "points" in arrays else values

    def _from_points(self, ops: Operations, values: Any) -> Any:
        arrays, orders = self.arrays, sum(len(block) for block in self.tables[0])
        if "kernel" in arrays:
            chirp = arrays["chirp"]
            padded = ops.put_back(values, arrays["points"], chirp.shape[0] * chirp.shape[1])
            rings = padded.reshape(*values.shape[:-1], *chirp.shape) * ops.conj(chirp)
            sums = ops.convolve(rings, ops.conj(arrays["kernel"]), orders)
            return ops.with_real_mean(sums * ops.conj(arrays["phases"]))
        if "points" in arrays:
            values = ops.put_back(values, arrays["points"], self.length)
        modes = ops.rfft(values, orders)
        return modes * ops.conj(arrays["phases"]) if "phases" in arrays else modes


def _before(x: Any, axes: int) -> Any:
    """Return `x` with so many more axes of length 1 at its end."""
    return x.reshape(*x.shape, *[1] * axes)


def _nan_if_spoiled(rows: Any) -> Any:
    """Return NaN for each field that holds NaN or infinity, and 0 for the others."""
    return _before((0 * rows).sum((0, -2, -1)), 2)
