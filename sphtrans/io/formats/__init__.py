"""The one table of file formats. A format is a module here that defines `FORMAT`."""

from ._format import Format as Format, Store as Store
from ._table import format_for as format_for, format_of as format_of
