"""The `.sph` accessor of DataArrays and Datasets."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from typing import Any, Generic, Literal, Unpack

import xarray as xr
from numpy.typing import ArrayLike

from ..coefficients import convolve, gaussian_filter, sardeshmukh_hoskins_filter
from ..grids import Grid
from .engine import Options
from .labels import Labelled, attach_horizontal, combine
from .operations import operations_on
from .spaces import Gridded, GridLike, fields_of, is_spectral, with_companions


class _Methods(ABC, Generic[Labelled]):
    """The methods that both accessors have."""

    @abstractmethod
    def _apply(self, method: str, *args: Any, **options: Any) -> Labelled: ...

    def forward(self, lmax: int | None = None, **options: Unpack[Options]) -> Labelled:
        """Return the coefficients up to `lmax`, by default the highest that the grid carries.

        They are complex, along a last dimension `coefficient` with the coordinates `l` and `m`.
        Input that is coefficients already is cut, or padded with zeros.
        """
        return self._apply("forward", lmax, **options)

    def inverse(self, grid: GridLike | None = None, **options: Unpack[Options]) -> Labelled:
        """Return the values of coefficients on `grid`, by default the smallest exact Gauss grid.

        `grid` is a `Grid`, a name such as "F48", "O96", "H32" or "1.0", or a field or Dataset whose
        coordinates the result takes: any points, regional ones too. Coefficients that have been
        dropped count as zero.
        """
        return self._apply("inverse", grid, **options)

    def filter(
        self, lmax: int | None = None, lmin: int = 0, **options: Unpack[Options]
    ) -> Labelled:
        """Keep the degrees from `lmin` to `lmax`, both included. The shape is the input's."""
        return self._apply("filter", lmax, lmin, **options)

    def gaussian_filter(
        self, fwhm: float, *, lmax: int | None = None, **options: Unpack[Options]
    ) -> Labelled:
        """Smooth with a Gaussian whose full width at half maximum is `fwhm` degrees of arc."""
        return self._apply("smooth", partial(gaussian_filter, fwhm=fwhm), lmax, **options)

    def sardeshmukh_hoskins_filter(
        self,
        degree: float | None = None,
        *,
        response: float = 0.1,
        exponent: float = 2,
        lmax: int | None = None,
        **options: Unpack[Options],
    ) -> Labelled:
        """Taper the high degrees, as `sphtrans.sardeshmukh_hoskins_filter` does."""
        how = partial(
            sardeshmukh_hoskins_filter, degree=degree, response=response, exponent=exponent
        )
        return self._apply("smooth", how, lmax, **options)

    def convolve(
        self,
        kernel: Callable[[float], float],
        *,
        normalize: bool = True,
        lmax: int | None = None,
        **options: Unpack[Options],
    ) -> Labelled:
        """Return the mean around each point, weighted by ``kernel(distance)`` in degrees of arc.

        ``lambda d: d < 5`` gives the mean within 5°. `normalize` is as in `sphtrans.convolve`.
        """
        how = partial(convolve, kernel=kernel, normalize=normalize)
        return self._apply("smooth", how, lmax, **options)

    def regrid(
        self, grid: GridLike, lmax: int | None = None, **options: Unpack[Options]
    ) -> Labelled:
        """Return the field on `grid`, truncated at `lmax`: by default, what both grids carry.

        `grid` is as for `inverse`. Points that are no global rings take every degree.
        """
        return self._apply("regrid", grid, lmax, **options)

    def move_pole(
        self, latitude: float, longitude: float, lmax: int | None = None, **options: Unpack[Options]
    ) -> Labelled:
        """Return the field as seen from a grid whose north pole is at this point, in degrees.

        The result has the input's coordinates, which then count from the new pole. As in CF's
        rotated grids, the old north pole lies on the meridian 0, so (90, 180) changes nothing.
        """
        return self._apply("move_pole", latitude, longitude, lmax, **options)

    def spectrum(
        self,
        lmax: int | None = None,
        *,
        other: xr.DataArray | xr.Dataset | None = None,
        by: Literal["l", "m"] = "l",
        window: ArrayLike | xr.DataArray | None = None,
        band: float | None = None,
        **options: Unpack[Options],
    ) -> Labelled:
        """Return the power at each degree, along `l`. It sums to the global mean of the square.

        Parameters
        ----------
        other
            A field on any grid, or its coefficients, for the cross spectrum, which sums to the
            mean of the product. Of a Dataset, the variable of the same name is taken.
        by
            "m" gives the power at each order, along `m`.
        window
            Weights on the field's points, or along its latitude or longitude. The result then
            estimates what the whole globe's spectrum would be if it were like that region. Values
            may be missing where the weight is zero. Steep spectra need weights that taper.
        band
            A region cannot tell neighbouring degrees apart, so with a window each degree is an
            average over a band about this many degrees wide: 4 by default.
        """
        return self._apply("spectrum", lmax, other, by, window, band, **options)

    def laplacian(
        self, lmax: int | None = None, *, radius: float | None = None, **options: Unpack[Options]
    ) -> Labelled:
        """Return the Laplacian, per square metre, of the field truncated at `lmax`.

        `radius` is in metres: by default the input's `earth_radius` attribute, or else 6371229.
        """
        return self._apply("laplacian", lmax, radius, **options)

    def inverse_laplacian(
        self, lmax: int | None = None, *, radius: float | None = None, **options: Unpack[Options]
    ) -> Labelled:
        """Return the field of zero mean whose `laplacian` is this one, less its own mean."""
        return self._apply("inverse_laplacian", lmax, radius, **options)


@xr.register_dataarray_accessor("sph")  # type: ignore[no-untyped-call]
class DataArrayAccessor(_Methods[xr.DataArray]):
    """``array.sph``: transforms of a field on a global grid, or of its coefficients.

    Dimensions come in any order, and all but the horizontal ones are a batch. Input backed by dask
    gives a lazy result. Every method takes these keywords:

    Other Parameters
    ----------------
    lat, lon : str or DataArray
        The coordinates to use, if neither CF attributes nor the usual names identify them. Pass
        the arrays themselves if the file stores them as data variables.
    fill : "smooth", "mean" or float
        Put the smoothest continuation of each field, its area-weighted mean, or this number in
        place of missing values. Without it they raise `MissingValuesError`. After "smooth", results
        on a grid are missing in the gaps again. A field with no values at all stays missing.
    threads : int
        For each transform. By default all cores, or one inside a dask task.
    """

    def __init__(self, array: xr.DataArray) -> None:
        self._array = array

    @property
    def grid(self) -> Grid:
        """The grid of rings that the coordinates describe."""
        return Gridded.of(self._array).grid

    def gradient(
        self,
        lmax: int | None = None,
        *,
        radius: float | None = None,
        grid: GridLike | None = None,
        **options: Unpack[Options],
    ) -> tuple[xr.DataArray, xr.DataArray]:
        """Return the eastward and northward derivatives, per metre.

        `radius` is as for `laplacian`. `grid` is by default the input's, or for coefficients the
        smallest exact Gauss grid.
        """
        (operation,) = operations_on([self._array], "gradient", lmax, radius, grid, **options)
        east, north = operation.run().values()
        return east, north

    def _apply(self, method: str, *args: Any, **options: Any) -> xr.DataArray:
        (operation,) = operations_on([self._array], method, *args, **options)
        (result,) = operation.run().values()
        result.name = self._array.name
        return result


@xr.register_dataset_accessor("sph")  # type: ignore[no-untyped-call]
class DatasetAccessor(_Methods[xr.Dataset]):
    """``dataset.sph``: the methods of `DataArrayAccessor`, applied to every field.

    The filters, `convolve`, `regrid`, `inverse` and `move_pole` treat the two components of a
    wind, or of any other vector, together.
    """

    def __init__(self, dataset: xr.Dataset) -> None:
        self._dataset = dataset

    def gradient(
        self,
        lmax: int | None = None,
        *,
        radius: float | None = None,
        grid: GridLike | None = None,
        **options: Unpack[Options],
    ) -> xr.Dataset:
        """Return the derivatives of every field, per metre, as NAME_eastward and NAME_northward."""
        return self._apply("gradient", lmax, radius, grid, **options)

    def _apply(self, method: str, *args: Any, **options: Any) -> xr.Dataset:
        dataset, lat, lon = attach_horizontal(self._dataset, options.get("lat"), options.get("lon"))
        fields = fields_of(dataset, lat, lon)
        if method == "inverse":
            fields = [field for field in fields if is_spectral(field)] or fields
        operations = operations_on(fields, method, *args, **options)
        results = combine([operation.run() for operation in operations])
        if all(field.name in results for field in fields):  # Others keep the operations' order.
            results = xr.Dataset(
                {f.name: results.variables[f.name] for f in fields}, results.coords
            )
        return with_companions(results, [dataset])
