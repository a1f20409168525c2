"""The examples in the README, the docs and the docstrings run; links and paths lead somewhere."""

import doctest
import functools
import importlib.util
import pkgutil
import re
import textwrap
from pathlib import Path

import pytest

import sphtrans

ROOT = Path(__file__).parent.parent
PAGES = [*ROOT.glob("README.md"), *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^( *)```python\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
FOLDERS = ("sphtrans", "tests", "benchmarks", "docs", "tools", "examples")
# A source file, a folder, or anything under one of FOLDERS; perhaps with a test's name or a line.
SOURCE = re.compile(
    rf"([\w*/-]+\.(?:pyi?|[ch]pp)|\w[\w/]*/|(?:{'|'.join(FOLDERS)})/[\w*/.-]+)(?::.*)?"
)
MADE_BY_THE_READER = {"climate.py"}
MODULES = [
    module.name
    for module in pkgutil.walk_packages(sphtrans.__path__, "sphtrans.")
    if not module.name.endswith("__main__") and not module.name.startswith("sphtrans._native.")
]
# These extras are not part of `test`. What needs them is tested where they are installed.
ABSENT = {name for name in ("torch", "jax", "mpi4py") if importlib.util.find_spec(name) is None}
NEEDS = {"torch": {"torch"}, "jax": {"jax"}, "mpi": {"mpi4py"}, "autodiff": {"torch", "jax"}}
NEEDS |= {"gradients": {"jax"}}

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


@pytest.fixture
def _empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SPHTRANS_TEST_DATA", raising=False)
    monkeypatch.setenv("MPLBACKEND", "agg")


@pytest.mark.usefixtures("_empty_folder")
@pytest.mark.parametrize(
    "page",
    [page for page in PAGES if "```python" in page.read_text("utf-8")],
    ids=lambda page: page.name,
)
def test_examples_run(page):
    if absent := NEEDS.get(page.stem, set()) & ABSENT:
        pytest.skip(f"{', '.join(sorted(absent))} is not installed")
    text, namespace = page.read_text("utf-8"), {"__name__": "__main__"}
    blocks = list(BLOCK.finditer(text))
    assert len(blocks) == text.count("```python")
    for block in blocks:
        padding = "\n" * text.count("\n", 0, block.start(2))  # so tracebacks give the page's lines
        exec(compile(padding + textwrap.dedent(block[2]), str(page), "exec"), namespace)


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text("utf-8"), flags=re.DOTALL)


def links(page):
    """Return the file and the anchor of each link within the project. Either may be empty."""
    text = re.sub(r"`[^`\n]*`", "", prose(page))
    return re.findall(r"\]\((?!\w+:)([^)#\s]+\.\w+)?(?:#([^)]*))?\)", text)


def anchors(page):
    """Return the anchors that GitHub gives the headings. It numbers those that repeat."""
    titles = re.findall(r"^#+ +(.*?) *$", prose(page), re.MULTILINE)
    slugs = [re.sub(r"\]\(.*?\)|[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]
    return {*slugs, *(f"{slug}-{n}" for slug in slugs for n in range(1, slugs.count(slug)))}


@each_page
def test_links_lead_to_files(page):
    assert [file for file, _ in links(page) if not (page.parent / file).exists()] == []


@each_page
def test_anchors_lead_to_headings(page):
    targets = [(page.parent / (file or page.name), name) for file, name in links(page) if name]
    assert [f"{file.name}#{name}" for file, name in targets if name not in anchors(file)] == []


@each_page
def test_named_sources_exist(page):
    """A path may leave out its first folders, as `dc/_merge.py` does, and may hold a `*`."""
    words = " ".join(re.findall(r"`([^`\n]*)`", prose(page))).split()
    paths = {match[1] for word in words if (match := SOURCE.fullmatch(word))} - MADE_BY_THE_READER
    assert sorted(path for path in paths if not any(each.match(path) for each in sources())) == []


@functools.cache
def sources():
    below = (path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))
    return [*ROOT.iterdir(), *(path for path in below if "__pycache__" not in path.parts)]


def _needs(module):
    return {extra for part in module.split(".") for extra in NEEDS.get(part.strip("_"), ())}


@pytest.mark.usefixtures("_empty_folder")
def test_docstring_examples_run():
    present = [name for name in MODULES if not _needs(name) & ABSENT]
    results = {
        name: doctest.testmod(importlib.import_module(name)) for name in ["sphtrans", *present]
    }
    assert [name for name, result in results.items() if result.failed] == []
    assert sum(result.attempted for result in results.values()) > 0


def test_api_page_lists_every_public_name():
    text = (ROOT / "docs/api.md").read_text("utf-8")
    names = {*sphtrans.__all__}
    for owner in (sphtrans.Grid, sphtrans.SHT, sphtrans.Sphere):
        names |= {name for name in dir(owner) if not name.startswith("_")}
    for module in ("bessel", "dc", "orthopoly", "models", "spharm", "xarray"):
        names |= {*getattr(sphtrans, module).__all__} - {"DataArrayAccessor", "DatasetAccessor"}
    assert sorted(name for name in names if not re.search(rf"\b{name}\b", text)) == []
