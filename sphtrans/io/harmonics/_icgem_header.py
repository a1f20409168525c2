"""The header of an ICGEM file: free text, and then a keyword and its value on each line."""

import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Self

from ..text import Text, number, words
from ._epochs import year_of
from ._series import comment, require_degree

_NORMS = {"fully_normalized": "4pi", "unnormalized": "unnorm"}
_ERRORS = {"no": 0, "calibrated": 2, "formal": 2, "unknown": 2, "calibrated_and_formal": 4}
_FORMATS = ("icgem1.0", "icgem2.0")
_CHOICES = {"norm": tuple(_NORMS), "errors": tuple(_ERRORS), "format": _FORMATS}
_NUMBERS = ("earth_gravity_constant", "gravity_constant", "radius", "max_degree")
_KEYWORDS = (*_CHOICES, *_NUMBERS, "product_type", "modelname", "tide_system", "body", "epoch")
# The line of column names, and attributes that would steer what reads our output.
_NOT_KEPT = re.compile(r"key|comment|coordinates|conventions|sphtrans_.*")


@dataclass(frozen=True)
class Header:
    """`attrs` holds the keywords' values and the free text. `end` is the header's last line."""

    attrs: dict[str, Any]
    end: int

    @classmethod
    def of(cls, text: Text) -> Self:
        lines = text.head
        end = _marked(lines, "end_of_head")
        if not end:
            raise ValueError(
                f"{text.path} has no line end_of_head to close its header; is it cut off?"
            )
        # Without the optional begin_of_head, keywords lie among the free text.
        begin = _marked(lines[:end], "begin_of_head")
        attrs: dict[str, Any] = {}
        places: dict[str, int] = {}
        faults: dict[str, tuple[int, str]] = {}
        prose = lines[: max(begin - 1, 0)]
        for place, line in enumerate(lines[begin : end - 1], begin + 1):
            key, *values = words(line) or [""]
            key = key.lower().rstrip(":=")
            values = values[values[:1] in (["="], [":"]) :]
            rest = re.sub(r'^\W*\w+\s*([:=]\s)?[\s,;"]*', "", line).rstrip(' \t,;"')
            rest = comment([f"#{rest}"]).get("comment", "")
            if key in _KEYWORDS and values:
                try:
                    value = rest if key == "modelname" else _value(key, values)
                except ValueError as error:
                    faults[key] = place, str(error)
                    prose.append(line)
                    continue
                if begin and attrs.get(key, value) != value:
                    raise text.fault(place, f"it contradicts line {places[key]}")
                attrs[key], places[key] = value, place
            elif begin and values and re.fullmatch(r"[a-z]\w{0,63}", key, re.A):
                if not _NOT_KEPT.fullmatch(key):
                    attrs[key] = rest
            elif not begin and key != "key":
                prose.append(line)
        for key, fault in faults.items():
            # A sentence may begin with "errors" or "format", but those can be done without.
            if key not in attrs and (begin or key not in ("errors", "format")):
                raise text.fault(*fault)
        if "max_degree" in attrs:
            require_degree(text, places["max_degree"], attrs["max_degree"])
        return cls(attrs | comment(prose), end)

    @property
    def lmax(self) -> int | None:
        return self.attrs.get("max_degree")

    @property
    def norm(self) -> str:
        return _NORMS[self.attrs.get("norm", "fully_normalized")]

    @property
    def errors(self) -> int | None:
        """The number of columns of errors, if that is stated."""
        return _ERRORS.get(self.attrs.get("errors", ""))

    @property
    def intervals(self) -> bool:
        return bool(self.attrs.get("format") == "icgem2.0")

    @property
    def year(self) -> float | None:
        """The date at which a static model was taken, as `write_icgem` records it."""
        with suppress(ValueError):
            return year_of(self.attrs.get("epoch"))
        return None

    @property
    def variable(self) -> str:
        gravity = self.attrs.get("product_type", "gravity_field") == "gravity_field"
        return "potential" if gravity else "series"

    @property
    def variable_attrs(self) -> dict[str, Any]:
        attrs = self.attrs
        gm = attrs.get("earth_gravity_constant", attrs.get("gravity_constant"))
        if self.variable == "potential":
            return gravity_attrs(gm, attrs.get("radius"))
        found = {"long_name": attrs["product_type"], "units": attrs.get("units")}
        found |= {"earth_radius": attrs.get("radius"), "gravity_constant": gm}
        return {key: value for key, value in found.items() if value}


def gravity_attrs(gm: float | None, radius: float | None) -> dict[str, Any]:
    attrs = {"long_name": "gravitational potential over GM/R", "units": "1"}
    return attrs | {k: v for k, v in (("gravity_constant", gm), ("earth_radius", radius)) if v}


def _marked(lines: list[str], marker: str) -> int:
    """Return the number of the first line that begins with `marker`, or 0."""
    pattern = re.compile(rf'[\s",;]*{marker}', re.IGNORECASE)
    return next((place for place, line in enumerate(lines, 1) if pattern.match(line)), 0)


def _value(key: str, values: list[str]) -> Any:
    if key in _CHOICES:
        choice = values[0].lower().replace("ised", "ized")
        if choice not in _CHOICES[key]:
            raise ValueError(f"{key} must be one of {', '.join(_CHOICES[key])}")
        return choice
    if key not in _NUMBERS:
        value = comment(values[:1]).get("comment", "")
        return value.lower() if key in ("product_type", "tide_system") else value
    size = number(values[0])
    if key == "max_degree" and not (size >= 0 and size % 1 == 0):
        raise ValueError("max_degree must be a whole number")
    if not size >= 0 or (len(values) > 1 and number(values[1]) >= 0):
        raise ValueError(f"{key} must be one number, and not negative")
    return int(size) if key == "max_degree" else size
