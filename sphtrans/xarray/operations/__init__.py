"""What can be computed. Each function describes an `Operation`, which the engine runs."""

from ._datasets import operations_on as operations_on
from ._display import map_of as map_of, on_earth as on_earth, title_of as title_of
from ._flux import flux_operation as flux_operation, spectral_flux as spectral_flux
from ._isotropic import (
    streamfunction_operation as streamfunction_operation,
    wind_of_streamfunction as wind_of_streamfunction,
)
from ._polarization import polarization_spectrum as polarization_spectrum
from ._potentials import (
    geoid_height as geoid_height,
    gravity_anomaly as gravity_anomaly,
    magnetic_field as magnetic_field,
)
from ._spectra import (
    kinetic_energy_operation as kinetic_energy_operation,
    kinetic_energy_spectrum as kinetic_energy_spectrum,
)
from ._winds import wind_operation as wind_operation, winds as winds
