"""Points that lie on no rings of latitude, and finite volumes around them."""

from ._cells import Cells as Cells
from ._mesh import distinct_cells as distinct_cells, finite_volumes as finite_volumes
