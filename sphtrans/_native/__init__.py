"""Compiled loops over points, in the build for the widest instruction set that the CPU has."""

import importlib
import os
import sys

# Run from a checkout, this folder holds only sources; the installed copy has the compiled modules.
__path__ = [*__path__, *(os.path.join(entry, *__name__.split(".")) for entry in sys.path)]

try:
    AVAILABLE = importlib.import_module("._cpu", __name__).SUPPORTED
except ModuleNotFoundError as error:
    raise ImportError("sphtrans is not compiled; run `pip install .` in its checkout") from error

_SETS = ("baseline", "avx2", "avx512")


def _choose() -> str:
    limit = os.environ.get("SPHTRANS_ISA", "").strip().lower() or _SETS[-1]
    if limit not in _SETS:
        raise ImportError(f"SPHTRANS_ISA is {limit!r}; set it to one of {', '.join(_SETS)}")
    return AVAILABLE[: _SETS.index(limit) + 1][-1]


INSTRUCTION_SET = _choose()
_kernels = importlib.import_module(f"._{INSTRUCTION_SET}", __name__)
globals().update({name: item for name, item in vars(_kernels).items() if name[0] != "_"})
