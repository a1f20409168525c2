"""What runs the equations: compiled passes, NumPy or JAX."""

from ._loops import (
    Product as Product,
    Sum as Sum,
    VerticalProduct as VerticalProduct,
    fill as fill,
    integrate_columns as integrate_columns,
    largest as largest,
    mix_layers as mix_layers,
)
