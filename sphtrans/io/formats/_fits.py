"""HEALPix maps in FITS."""

from ._format import Format, deferred

FORMAT = Format(
    "FITS",
    lambda path, start: start.startswith(b"SIMPLE  ="),
    deferred("fits", "read_fits"),
    options=("group",),
    gzipped=True,
    needs={"xarray": "fits", "astropy": "fits"},
    suffixes=(".fits", ".fit", ".fts"),
    write=deferred("fits", "write_fits"),
)
