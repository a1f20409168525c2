"""The three sets of equations, and the `Model` on which they and a user's own are built."""

from ._barotropic import Barotropic as Barotropic
from ._model import Model as Model
from ._primitive import PrimitiveEquations as PrimitiveEquations
from ._shallow_water import ShallowWater as ShallowWater
from ._variables import check_range as check_range
