"""Sets of mutually alike treatments that cover every alike pair, and letters for them."""

import string

import numpy as np

from . import Array


def cover(alike: Array, order: Array) -> Array:
    """A row for each set and a column for each treatment; no set is redundant.

    Taking the treatments in ``order`` gives the maximal runs when alike ones are neighbours.
    """
    alike = alike[np.ix_(order, order)] | np.eye(len(order), dtype=bool)
    open_, sets = alike.copy(), []
    for first in range(len(order)):
        while open_[first].any():
            members = _grow(alike, first, int(np.flatnonzero(open_[first])[-1]))
            open_[members] &= ~members
            sets.append(members)
    covered = np.zeros(alike.shape, dtype=np.min_scalar_type(len(sets)))
    for members in sets:
        covered[members] += members
    kept = []
    for members in sorted(sets, key=np.count_nonzero):
        if (covered[members].min(axis=0)[members] > 1).all():
            covered[members] -= members
        else:
            kept.append(members)
    kept.sort(key=lambda members: np.flatnonzero(members).tolist())
    return np.array(kept, dtype=bool).reshape(len(kept), len(order))[:, np.argsort(order)]


def _grow(alike: Array, first: int, second: int) -> Array:
    """The mask of a maximal set around an alike pair."""
    members = alike[first] & alike[second]
    for doubtful in np.flatnonzero(members & ~alike[members].all(axis=0))[::-1]:
        if members[doubtful]:
            members &= alike[doubtful]
    return members


def letters(sets: Array) -> list[str]:
    """Each treatment's letters: a to z, then A to Z.

    Past 52 sets they are numbers with spaces between: 'ab' and 'ac' would seem to share a letter.
    """
    codes, gap = list(string.ascii_letters), ""
    if len(sets) > len(codes):
        codes, gap = [str(number + 1) for number in range(len(sets))], " "
    return [gap.join(codes[i] for i in np.flatnonzero(column)) for column in sets.T]
