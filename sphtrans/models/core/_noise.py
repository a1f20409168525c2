"""`Noise`: a description of random forcing. `stepping/_noise.py` draws it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._support import read_only
from ...coefficients import as_reals
from ._checks import positive, whole


@dataclass(frozen=True, eq=False)
class Noise:
    """A Gaussian, isotropic random forcing, for a model's ``noise=`` or a `Variable`'s.

    Rows, members and degrees are independent. The numbers depend on the seed, the member's place
    and the steps taken, and not on the backend, the threads, the ranks or the other members.

    Parameters
    ----------
    spectrum : array_like, shape (lmax + 1,) or (*rows, lmax + 1)
        Power by degree, for every row of the state or for each. White noise adds this to the
        state's `power_spectrum` each second. With a correlation time, it is the power of the
        tendency.
    correlation_time : float, optional
        The time in s in which the tendency's correlation falls by a factor e. None is white noise.
    seed : int

    Examples
    --------
    >>> import numpy as np
    >>> from sphtrans import models
    >>> stirring = models.Noise(1e-17 * (abs(np.arange(22) - 15) < 3), seed=1)
    >>> model = models.Barotropic(21, noise=stirring)
    """

    spectrum: Any
    correlation_time: float | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        spectrum = np.array(as_reals(self.spectrum, "the spectrum of noise"))
        if not spectrum.ndim or not spectrum.size:
            raise ValueError("the spectrum of noise needs a value for each degree, from 0 to lmax")
        if spectrum.min() < 0:
            raise ValueError(
                f"the spectrum of noise must not be negative, but falls to {spectrum.min():g}"
            )
        if (seed := whole(self.seed, "seed", least=0)) >= 2**63:
            raise ValueError(f"seed must be below 2**63, not {seed}")
        if (time := self.correlation_time) is not None:
            time = positive(time, "correlation_time (or None, for white noise)")
        vars(self).update(spectrum=read_only(spectrum), correlation_time=time, seed=seed)


def require_noise(noise: object, whose: str, rows: tuple[int, ...], lmax: int) -> None:
    """Refuse all but a `Noise` for coefficients with these `rows`."""
    if not isinstance(noise, Noise):
        raise TypeError(f"the noise of {whose} must be like Noise(spectrum), not {noise!r}")
    shapes = dict.fromkeys([(lmax + 1,), (*rows, lmax + 1)])
    if noise.spectrum.shape not in shapes:
        raise ValueError(
            f"the noise of {whose} has a spectrum of shape {noise.spectrum.shape}, but lmax {lmax} "
            f"needs {' or '.join(map(str, shapes))}: a value for each degree from 0"
        )
