"""Sets of treatments that are not declared different, and the letters that stand for them."""

import numpy as np
import pandas as pd

from pdnonpar._engine import Array, cliques
from pdnonpar._errors import DesignError, counted
from pdnonpar._notes import Note, remark, warning

from .family import Family

_READABLE = 26  # characters in one treatment's letters


def alike_sets(family: Family) -> list[Array]:
    """A matrix for each level of ``by``, with a row for each set and a column for each level."""
    pairs, n = family.pairs, len(family.pairs.levels)
    first, second = pairs.first[family.reject], pairs.second[family.reject]
    alike, effects = np.ones((len(pairs.labels), n), dtype=bool), pairs.effects.round(10)
    alike[first, second % n] = alike[second, first % n] = False
    if not pairs.all_pairs:  # one set: the control, and all that are not declared different from it
        return [part[pairs.second[:1] % n] for part in alike.reshape(-1, n, n)]
    # A level none of whose pairs could be tested, such as an empty cell, is in no set.
    known, tested, found = ~np.isnan(effects), ~np.isnan(family.pvalues), []
    known[pairs.first] = known[pairs.second] = False
    known[pairs.first[tested]] = known[pairs.second[tested]] = True
    for start in range(0, len(alike), n):
        at = np.flatnonzero(known[start : start + n])
        order = np.argsort(effects[start + at], kind="stable")
        sets = cliques.cover(alike[np.ix_(start + at, at)], order)
        found.append(np.zeros((len(sets), n), dtype=bool))
        found[-1][:, at] = sets
    return found


def letters(family: Family) -> pd.Series:
    if not family.pairs.all_pairs:
        raise DesignError(
            "Letters need all pairs, but these comparisons are with a control only. "
            "Leave control= out, or read the column 'reject' of the table."
        )
    codes = [code for sets in alike_sets(family) for code in cliques.letters(sets)]
    return pd.Series(codes, family.pairs.index.copy(), name="letters")


def untested_notes(family: Family) -> list[Note]:
    """The warning that goes with letters and bars, if some pairs have no p-value."""
    untested = np.flatnonzero(np.isnan(family.pvalues))
    if not len(untested):
        return []
    text = (
        f"{counted(len(untested), 'pair')} could not be compared, and may share a letter or a bar "
        "without any evidence of being alike: "
        f"{family.pairs.listed(untested)}."
    )
    return [warning("untested pairs", text)]


def printed_letters(family: Family) -> tuple[pd.Series | None, list[Note]]:
    """Letters for a summary or a figure, or None if nobody could read them; and notes on them."""
    found = letters(family)
    if found.str.len().max() > _READABLE:
        text = "Letters are too long to read here: see the table or matrix() of pairwise()."
        return None, [remark("letters", text)]
    notes = untested_notes(family)
    if max(found)[:1].isdigit():
        notes.append(remark("letters", "Past 52 sets, whole numbers take the place of letters."))
    return found, notes
