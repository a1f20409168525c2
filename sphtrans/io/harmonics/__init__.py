"""The text files of coefficients that geodesy, geomagnetism and planetary science exchange."""

from ._icgem import read_icgem as read_icgem
from ._icgem_writer import write_icgem as write_icgem
from ._magnetic import read_cof as read_cof, read_shc as read_shc
from ._plain import read_table as read_table
