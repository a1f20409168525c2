"""Under JAX each process gives NumPy's numbers, and finite gradients even in float32."""

import numpy as np
import pytest
from support.moist import air_of, hard_columns

from sphtrans.models import physics
from sphtrans.models.physics import parameters_of, replaced

jax = pytest.importorskip("jax")

PROCESSES = [*physics.moist_processes()[1:], physics.SeasonalSun()]
QUICKLY = {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False}


@pytest.mark.parametrize("process", PROCESSES, ids=lambda process: type(process).__name__)
def test_values_and_gradients(process):
    from sphtrans.models.backends._jax import JaxArrays

    fields = hard_columns(12, count=2000)
    if isinstance(process, physics.BoundaryLayer):  # It follows the slab's step.
        slab = physics.SlabOcean()(air_of(**fields), 1800.0)
        fields["surface_temperature"] += 1800 * slab["surface_temperature"]
    expected = process(air_of(**fields), 1800.0)
    fields = {name: np.float32(values) for name, values in fields.items()}
    layers = {name: fields.pop(name) for name in ("sigma", "interfaces")}
    parameters = {key[1:]: np.float32(x) for key, x in parameters_of("", process).items()}
    sizes = {name: abs(values).max() for name, values in expected.items()}

    def loss(fields, parameters):
        result = replaced(process, parameters)(air_of(JaxArrays(), **fields, **layers), 1800.0)
        return sum((jax.numpy.sin(x / sizes[name] + 1)).sum() for name, x in result.items()), result

    gradient = jax.jit(jax.grad(loss, (0, 1), has_aux=True), compiler_options=QUICKLY)
    gradients, result = gradient(fields, parameters)
    for name, values in result.items():
        assert values.dtype == np.float32
        # Rounding may throw a switch in the few columns that sit on one.
        assert np.mean(abs(values - expected[name]) <= 1e-3 * sizes[name]) > 0.99, name
    for name, values in (gradients[0] | gradients[1]).items():
        assert np.isfinite(values).all(), name
    assert all(x for name, x in gradients[1].items() if name not in ("gustiness", "perihelion"))
    assert any(values.any() for values in gradients[0].values())
