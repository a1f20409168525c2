"""The `sphtrans` command. Help and the demo need no optional dependency."""

from ._main import main

__all__ = ["main"]
