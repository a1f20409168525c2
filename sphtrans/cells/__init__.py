"""Points that lie on no rings of latitude, and finite volumes around them."""

from ._cells import Cells as Cells
from ._mesh import distinct_cells as distinct_cells, finite_volumes as finite_volumes
from ._rings import FullRings as FullRings, axes_of as axes_of, cover_the_globe as cover_the_globe
