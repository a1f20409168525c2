"""Which variables are the Stokes parameters Q and U of one polarised map."""

import re
from collections.abc import Hashable, Iterable, Sequence

import xarray as xr

from ...cf import STOKES

_SAYS_SO = re.compile("stokes|polari[sz]", re.IGNORECASE)
# The errors of Q and U, and the like, do not turn as Q and U do.
_STATISTICS = re.compile(
    r"rms|err(or)?|cov|var(iance)?|sig(ma)?|std(dev)?|hits?|weights?|mask|n?obs"
)


def stokes_names(names: Iterable[Hashable]) -> list[tuple[Hashable, Hashable]]:
    """Return the pairs of names that differ only in a word Q or U, as Q_STOKES and U_STOKES do."""
    spelled = {
        tuple(re.findall(r"stokes|[qu](?=stokes)|[a-z]+|\d+", str(n).lower())): n for n in names
    }
    return [
        (name, spelled[partner])
        for words, name in spelled.items()
        if words.count("q") == 1 and "u" not in words and not any(map(_STATISTICS.fullmatch, words))
        if (partner := tuple("u" if word == "q" else word for word in words)) in spelled
    ]


def find_stokes(fields: Sequence[xr.DataArray]) -> list[tuple[int, int]]:
    """Return the places of each Q and its U.

    They have the attribute `stokes`, or names that say what they are: a bare Q and U may as well
    be humidity and wind.
    """
    places = {
        field.name: place
        for place, field in enumerate(fields)
        if STOKES in field.attrs or _SAYS_SO.search(str(field.name))
    }
    found = [(places[q], places[u]) for q, u in stokes_names(places)]
    left = [place for place in range(len(fields)) if not any(place in pair for pair in found)]
    q, u = ([i for i in left if str(fields[i].attrs.get(STOKES)) == part] for part in "QU")
    return [*found, (q[0], u[0])] if len(q) == len(u) == 1 else found
