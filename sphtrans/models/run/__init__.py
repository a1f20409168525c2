"""A run: the simulation, its history and restarts, and the watch on its stability."""

from ._claims import claimed as claimed
from ._filter import digital_filter as digital_filter
from ._history import History as History
from ._means import ring_latitudes as ring_latitudes, zonal_means as zonal_means
from ._restart import Restart as Restart
from ._simulation import Simulation as Simulation
from ._stability import BlowUpError as BlowUpError
