"""What the commands share: choosing fields from files, and streaming results to a file."""

from ._compute import compute as compute
from ._output import write as write
from ._sources import Sources as Sources, open_sources as open_sources
from ._target import target as target
