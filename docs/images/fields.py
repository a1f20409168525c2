"""Remake geoid.png, intensity.png and sky.png from the public files in SPHTRANS_TEST_DATA."""

import io
import os
from pathlib import Path

from PIL import Image

import sphtrans as sph
from sphtrans import plot
from sphtrans.xarray import geoid_height, magnetic_field

data = Path(os.environ["SPHTRANS_TEST_DATA"]) / "harmonics"
gravity = sph.open(data / "eigen-6s-truncated", epoch="2010-07-01").potential
magnetic = sph.open(data / "IGRF14.shc", epoch="2024-06-01").potential
sky = sph.open(data / "wmap_band_iqumap_r9_7yr_W_v4_udgraded32.fits").sph.gaussian_filter(10)
maps = {
    "geoid": plot.global_map(geoid_height(gravity, "1.0"), projection="robinson"),
    "intensity": plot.global_map(magnetic_field(magnetic, "1.0").intensity, projection="robinson"),
    "sky": plot.global_map(sky.I_STOKES, projection="mollweide"),
}
maps["sky"].invert_xaxis()
for name, ax in maps.items():
    ax.figure.savefig(buffer := io.BytesIO(), dpi=80)
    with Image.open(buffer) as picture:
        small = picture.convert("RGB").quantize(128)
        small.save(Path(__file__).with_name(f"{name}.png"), optimize=True)
