"""What HEALPix's keywords mean."""

import re

# By the first letter of COORDSYS. Equatorial is C or Q, since E is the ecliptic.
FRAMES = {"C": "equatorial", "G": "galactic", "E": "ecliptic"}
UNKNOWN = "unknown"
CONVENTIONS = ("COSMO", "IAU")
# Keywords that describe one file's table and pixels, and so do not pass from one file to another.
OF_THE_TABLE = re.compile(
    r"XTENSION|SIMPLE|EXTEND|BITPIX|NAXIS\d*|[PG]COUNT|TFIELDS|THEAP|T[A-Z]{3,5}\d+|(CHECK|DATA)SUM"
    r"|PIXTYPE|ORDERING|NSIDE|ORDER|NPIX|(FIRST|LAST)PIX|INDXSCHM|OBJECT|GRAIN|OBS_NPIX|BAD_DATA"
    r"|POLAR|BSCALE|BZERO|BLANK|GROUPS|COMMENT|HISTORY|CONTINUE|END|ZIMAGE|"
)
