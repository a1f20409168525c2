"""A text file, gzipped or not, in any usual encoding, line ending and separator."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import islice
from pathlib import Path
from typing import TextIO

from ..._support import printable

# In characters. Smaller blocks pay more for NumPy's calls, and larger ones leave the cache.
_BLOCK = 1 << 21
_LONGEST_LINE = 1 << 22
_HEAD = 1 << 18
_SAMPLE = 1 << 13
_QUOTED = 100

_LOOK_ALIKES = str.maketrans({"−": "-", "\ufeff": " ", "\xa0": " ", "\udca0": " ", "\u202f": " "})
_IN_QUOTES = re.compile(r'(?<![^\s,;])"([^",;\n]*)"')
_DECIMAL_COMMA = re.compile(r'\w"?[ \t;]++"?[-+]?\d++,\d|\A\s*+"?\d++,\d++"?[ \t;]++[^\s,]')


class Text:
    """A file. Its lines are numbered from 1."""

    def __init__(self, path: Path) -> None:
        self.path = path

    @cached_property
    def head(self) -> list[str]:
        """The first lines: more than any header takes."""
        with self._opened() as file:
            return self._whole_lines(file, _HEAD).split("\n")

    def blocks(self, first: int) -> Iterator[str]:
        """Yield the text from line `first` on, in pieces of whole lines."""
        with self._opened() as file:
            for _ in range(first - 1):
                file.readline()
            while block := self._whole_lines(file, _BLOCK):
                yield block

    def fault(self, line: int, cause: str) -> ValueError:
        """Return an error that names and quotes a line."""
        with self._opened() as file:
            content = printable(next(islice(file, line - 1, None), "")[: 4 * _QUOTED])
        quoted = content[:_QUOTED] + "..." * (len(content) > _QUOTED)
        return ValueError(f'{self.path}, line {line}: {cause}. The line is "{quoted}"')

    def _whole_lines(self, file: TextIO, size: int) -> str:
        start, rest = file.read(size), file.readline(_LONGEST_LINE)
        if len(rest) == _LONGEST_LINE:
            raise ValueError(f"{self.path} has a line of over {_LONGEST_LINE:,} characters")
        return start + rest

    @contextmanager
    def _opened(self) -> Iterator[TextIO]:
        try:
            with self.path.open("rb") as file:
                raw = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
                with io.TextIOWrapper(raw, *_encoding(raw.peek(4))) as text:
                    yield text
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{self.path} is truncated or damaged ({error})") from error


def _encoding(start: bytes) -> tuple[str, str]:
    """Return the encoding, and what to do with bytes that are not of it."""
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16", "replace"
    return "utf-8-sig", "surrogateescape"


def first_lines(start: bytes) -> list[list[str]]:
    """Return the words of each line that has any, from the first bytes of a file."""
    lines = re.split(r"\r\n?|\n", start.decode(*_encoding(start)))
    return list(filter(None, map(words, lines)))


def words(line: str) -> list[str]:
    return spaced(uncommented(line)).split()


def uncommented(text: str) -> str:
    """Return `text` without what follows a # on each line, and with plain blanks and signs."""
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    return re.sub(r"#[^\n]*", " ", text) if "#" in text else text


def spaced(text: str) -> str:
    """Return `text` with blanks for its separators, and points for decimal commas.

    Where numbers hold commas and points too, the commas stay, so that those are no numbers.
    """
    if "," in text and _DECIMAL_COMMA.search(text, 0, _SAMPLE):
        text = text if "." in text else text.replace(",", ".")
        separators = ";|"
    else:
        separators = ",;|"
    if '"' in text:
        text = _IN_QUOTES.sub(r"\1", text)
    for separator in separators:
        if separator in text:
            # An empty cell between two others must not move the later ones up.
            empty = rf"\{separator}(?=[ \t]*+\{separator}[ \t]*+[^\s{separator}])"
            text = re.sub(empty, " ?", text).replace(separator, " ")
    return text
