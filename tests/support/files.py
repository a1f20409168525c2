"""Small labelled fields and files whose transforms are known in closed form."""

import eccodes
import numpy as np
import xarray as xr
from scipy.special import roots_legendre, sph_harm_y

# (l, m): a[l, m]. No reflection or turn of the sphere leaves this field unchanged.
HARMONICS = {(0, 0): 30.0, (1, 0): -2.0, (2, 1): 1.5 - 0.5j, (5, 3): 0.25 + 1j, (6, 6): -0.75j}


def waves(lat, lon, degrees=range(7), weight=lambda l: 1):
    """The field of HARMONICS, or of those `degrees` of it."""
    colatitude, longitude = (
        np.radians(90 - np.asarray(lat, float)),
        np.radians(np.array(lon, float)),
    )
    return sum(
        (2 - (m == 0))
        * weight(l)
        * (a * sph_harm_y(l, m, colatitude, longitude % (2 * np.pi))).real
        for (l, m), a in HARMONICS.items()
        if l in degrees
    )


def waves_like(array, degrees=range(7), lat="lat", lon="lon", **options):
    lat, lon = xr.broadcast(array[lat], array[lon])
    values = waves(lat.values, lon.values, degrees, **options)
    return xr.Variable(lat.dims, values).set_dims(dict(array.sizes)).values


def coefficients(lmax):
    return np.array(
        [HARMONICS.get((l, m), 0j) for m in range(lmax + 1) for l in range(m, lmax + 1)], complex
    )


def powers(lmax):
    power = np.zeros(lmax + 1)
    for (l, m), a in HARMONICS.items():
        power[l] += (2 - (m == 0)) * abs(a) ** 2 / (4 * np.pi)
    return power


def gauss_latitudes(count):
    return np.degrees(np.arcsin(roots_legendre(count)[0]))[::-1]


LAT, LON = np.linspace(90, -90, 13), np.arange(24) * 15.0


def field(lat=LAT, lon=LON, name="t"):
    """The waves on a regular grid, with CF coordinates."""
    coords = {
        "lat": ("lat", lat, {"units": "degrees_north"}),
        "lon": ("lon", lon, {"units": "degrees_east"}),
    }
    attrs = {"units": "K", "long_name": "Temperature", "standard_name": "air_temperature"}
    return xr.DataArray(waves(lat[:, None], lon), coords, ("lat", "lon"), name, attrs)


def series(times=3, **options):
    """`field` times 1, 2, 3, ... on (time, level, lat, lon), and the factors."""
    days = np.datetime64("2001-01-01", "s") + np.arange(times) * np.timedelta64(1, "D")
    coords = {"time": days, "level": ("level", [850.0, 500.0], {"units": "hPa"})}
    factors = xr.DataArray(np.arange(1.0, 2 * times + 1).reshape(-1, 2), coords, list(coords))
    one = field(**options)
    return (factors * one).rename(one.name).assign_attrs(one.attrs), factors


def wind(lat=LAT, lon=LON, radius=6.371229e6):
    """Everything that `winds` returns, for ψ ∝ cos²φ sin φ cos 2λ and χ ∝ cos φ sin λ."""
    like = field(lat, lon)
    phi, lam = np.meshgrid(np.radians(lat), np.radians(lon), indexing="ij")
    c, s = np.cos(phi), np.sin(phi)
    psi, chi = 20 * radius * c**2 * s * np.cos(2 * lam), 3 * radius * c * np.sin(lam)
    parts = {
        "u_rotational": -20 * (c**3 - 2 * c * s**2) * np.cos(2 * lam),
        "v_rotational": -40 * c * s * np.sin(2 * lam),
        "u_divergent": 3 * np.cos(lam),
        "v_divergent": -3 * s * np.sin(lam),
        "streamfunction": psi,
        "velocity_potential": chi,
        "vorticity": -12 * psi / radius**2,
        "divergence": -2 * chi / radius**2,
    }
    parts |= {c: parts[f"{c}_rotational"] + parts[f"{c}_divergent"] for c in "uv"}
    return xr.Dataset({name: (like.dims, values) for name, values in parts.items()}, like.coords)


def assert_close(found, expected, tolerance=1e-12):
    """Compare in the maximum norm, relative to the largest expected value."""
    expected = np.asarray(expected)
    assert np.shape(found) == expected.shape
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance * abs(expected).max())


def message(sample, values, **keys):
    """Encode one GRIB message, with keys set in the order given."""
    handle = eccodes.codes_grib_new_from_samples(sample)
    packing = keys.pop("packingType", None)
    for key, value in ({"shortName": "t", "bitsPerValue": 24} | keys).items():
        (eccodes.codes_set_array if np.ndim(value) else eccodes.codes_set)(handle, key, value)
    eccodes.codes_set_values(handle, np.ravel(values).astype(float))
    if packing:
        eccodes.codes_set(handle, "packingType", packing)
    encoded = eccodes.codes_get_message(handle)
    eccodes.codes_release(handle)
    return encoded


def corners(lat, lon):
    return {
        "latitudeOfFirstGridPointInDegrees": float(lat[0]),
        "latitudeOfLastGridPointInDegrees": float(lat[-1]),
        "longitudeOfFirstGridPointInDegrees": float(lon[0]),
        "longitudeOfLastGridPointInDegrees": float(lon[-1]),
        "iScansNegatively": int(lon[1] < lon[0]),
        "jScansPositively": int(lat[-1] > lat[0]),
    }


def regular_message(values=None, lat=LAT, lon=LON, edition=2, **keys):
    geometry = {
        "Ni": lon.size,
        "Nj": lat.size,
        **corners(lat, lon),
        "iDirectionIncrementInDegrees": float(abs(lon[1] - lon[0])),
        "jDirectionIncrementInDegrees": float(abs(lat[1] - lat[0])),
    }
    values = waves(lat[:, None], lon) if values is None else values
    return message(f"regular_ll_pl_grib{edition}", values, **geometry | keys)


def spectral_message(coeffs, lmax, edition=2, **keys):
    orders = np.repeat(np.arange(lmax + 1), np.arange(lmax + 1, 0, -1))
    values = ((-1.0) ** orders * coeffs / np.sqrt(4 * np.pi)).view(float)
    sizes = dict.fromkeys(("J", "K", "M"), lmax) | dict.fromkeys(("JS", "KS", "MS"), 3)
    return message(f"sh_pl_grib{edition}", values, **sizes | keys)
