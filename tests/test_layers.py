"""Packages use only those below them, and only through their `__init__`. So do the kernels."""

import ast
import graphlib
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import sphtrans

PACKAGE = Path(__file__).parents[1] / "sphtrans"
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}
# From the bottom up. Other private modules beside these are helpers, on the level of `_native`.
LAYERS = [
    {"_native", "_support"},
    {"dc", "coefficients", "stages", "cf"},
    {"grids", "fourier", "legendre", "spin", "orthopoly", "bessel"},
    {"transform"},
    {"sphere", "points", "rotation", "cells", "fill"},
    {"cli", "plot", "xarray", "io", "models", "__init__", "__main__"}
    | {"spharm", "torch", "jax", "mpi", "_autodiff"},
]
REQUIRED = {"numpy", "scipy", "pyfftw"}
EXTRAS = {
    "xarray",
    "netCDF4",
    "eccodes",
    "astropy",
    "dask",
    "distributed",
    "matplotlib",
    "tqdm",
    "pandas",
    "PIL",
    "zarr",
    "mpi4py",
    "torch",
    "jax",
}
PEERS = {"ducc0", "shtns", "mpmath", "pyshtools", "healpy", "ppigrf"}


def layer(module):
    part = [*module.split("."), "__init__"][1]
    for level, parts in enumerate(LAYERS):
        if part in parts:
            return level
    assert part.startswith("_"), f"{module} is in no layer"
    return 0


def imports(path):
    """Yield each module that a file imports, also inside functions and for type checking."""
    package = ".".join(path.relative_to(PACKAGE.parent).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            for alias in node.names:
                yield name if (name := f"{module}.{alias.name}") in MODULES else module


@pytest.fixture(scope="module")
def graph():
    found = {module: set(imports(path)) for module, path in MODULES.items()}
    assert {"sphtrans.grids", "sphtrans.transform._planner"} < found["sphtrans.transform._sht"]
    return found


def test_imports_point_downwards(graph):
    faults = []
    for module, names in graph.items():
        allowed = REQUIRED | sys.stdlib_module_names
        if layer(module) == len(LAYERS) - 1:
            allowed |= EXTRAS
        for name in names:
            top = name.partition(".")[0]
            if not (layer(name) <= layer(module) if top == "sphtrans" else top in allowed):
                faults.append(f"{module} imports {name}")
    assert faults == []


def test_no_package_imports_the_private_module_of_another(graph):
    faults = [
        f"{module} imports {name}"
        for module, names in graph.items()
        for name in names & MODULES.keys()
        if (owner := re.match(r"(sphtrans\..+)\._", name))
        and not f"{module}.".startswith(f"{owner[1]}.")
    ]
    assert faults == []


def test_no_modules_import_each_other_in_a_cycle(graph):
    graphlib.TopologicalSorter(graph).prepare()


def test_no_packages_import_each_other_in_a_cycle(graph):
    packages = {}
    for module, names in graph.items():
        own, *used = (".".join(name.split(".")[:2]) for name in [module, *names])
        packages.setdefault(own, set()).update(set(used) - {own})
    graphlib.TopologicalSorter(packages).prepare()


@pytest.fixture(scope="module")
def sources():
    folder = PACKAGE / "_native"
    return {path.relative_to(folder): path.read_text("utf-8") for path in folder.rglob("*.?pp")}


def test_only_bindings_know_python(sources):
    knowing = {
        path.name
        for path, text in sources.items()
        if re.search(r"nanobind|\bnb::|python\.hpp|Python\.h", text)
    }
    assert knowing == {"bindings.cpp", "module.cpp", "cpu.cpp", "python.hpp"}


def test_no_folders_of_kernels_include_each_other_in_a_cycle(sources):
    folders = {}
    for path, text in sources.items():
        own, used = path.parent.name, re.findall(r'#include "(\w+)/', text)
        folders.setdefault(own, set()).update(set(used) - {own})
    assert "dc" in folders["legendre"]
    graphlib.TopologicalSorter(folders).prepare()


def run(script):
    command = [sys.executable, "-P", "-c", script]
    return subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout


def test_importing_loads_no_extra_and_no_peer():
    loaded = set(run("import sys; from sphtrans import *; print(*sys.modules)").split())
    assert "sphtrans.transform" in loaded
    assert loaded & (EXTRAS | PEERS) == set()


def test_the_core_works_with_no_extra_installed():
    script = f"""
import sys
sys.modules.update(dict.fromkeys({sorted(EXTRAS | PEERS)}))
from sphtrans import *
import sphtrans.cli, sphtrans.io, sphtrans.models
print(inverse(forward([[2, 2]], "gauss")).round(9).tolist())
"""
    assert run(script) == "[[2.0, 2.0]]\n"


def test_lazy_names():
    assert sphtrans.open is sphtrans.io.open
    assert {"dc", "orthopoly", "bessel", "SHT"} <= set(dir(sphtrans))
    with pytest.raises(AttributeError, match="no_such_name"):
        _ = sphtrans.no_such_name
