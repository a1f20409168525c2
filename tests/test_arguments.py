import numpy as np
import pytest

import sphtrans as sph
from sphtrans import bessel, dc, orthopoly

GAP = np.ma.masked_equal([4, 8, 4], 8)


@pytest.mark.parametrize("values", [GAP, [GAP], [(GAP.data, GAP)]], ids=["bare", "list", "nested"])
@pytest.mark.parametrize(
    "call",
    [
        sph.power_spectrum,
        sph.random_coefficients,
        sph.Grid.reduced_gauss,
        lambda lon: sph.Grid.from_coords([90, 0, -90], lon),
        lambda lat: sph.evaluate([1.0], lat, 0),
        lambda v: dc.decompose([1, 2, 3], [1, 1]).apply(v),
        lambda v: orthopoly.Transform(orthopoly.legendre(), 3).forward(v),
        lambda b: bessel.Series(0, 3, 2).evaluate(b),
    ],
)
def test_masked_values_are_refused_at_any_depth(call, values):
    with pytest.raises(ValueError, match="masked"):
        call(values)
