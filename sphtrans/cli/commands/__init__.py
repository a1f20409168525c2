"""The commands. `_arguments.py` declares those that read files, and each has a module."""

from ._arguments import register as register
