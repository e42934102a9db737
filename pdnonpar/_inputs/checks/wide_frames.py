"""Columns and rows of a wide frame that do not belong in the analysis."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from pdnonpar._engine import Array
from pdnonpar._engine.ranks import midranks
from pdnonpar._errors import listing, show
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._notes import Note, warning

from .counts import is_count_name
from .margins import looks_like_id, named_as_margins, on_another_scale, summaries_among


def odd_columns(table: Array, labels: pd.Index, paired: bool, subset: bool) -> dict[int, Note]:
    """The positions of the columns that seem to be no treatments, each with its warning."""
    t, names, top = len(labels), labels.tolist(), table[:200]

    def note(i: int, reason: str, option: str = "") -> Note:
        verb = f"Pass {option}={show(names[i])}, or list" if option else "List"
        return warning(
            "columns",
            f"The column {str(names[i])!r} {reason}, but it is being ranked as a treatment. "
            f"{verb} the treatments in columns=.",
        )

    notes = {}
    for i, name in enumerate(names):
        at_edge = i in (0, t - 1)
        if at_edge and is_count_name(name) and _counts_patterns(top[:, i], np.delete(top, i, 1)):
            notes[i] = note(i, "looks like counts of the rows", "freq_weights")
        elif looks_like_id(str(name), table[:, i], at_edge, t):
            notes[i] = note(i, "looks like an ID", "block" if paired else "")
    if subset and len(table) > 2:
        constant = np.flatnonzero((table == table[0]).all(axis=0)).tolist()
        if len(constant) < t:
            notes |= {i: note(i, "is constant in this subset") for i in constant}
    rest = np.delete(np.arange(t), list(notes))
    apart = rest[on_another_scale(top[:, rest])]
    # A total is on another scale too, but so is an age that the total leaves out. So look for
    # totals with none of those columns left out, with each, and with all.
    for left_out in dict.fromkeys([(), *((i,) for i in apart), tuple(apart)]):
        rest = np.delete(np.arange(t), [*notes, *left_out])
        places = _margins((names[i] for i in rest), len(rest))
        for at, how in summaries_among(top[:, rest], places).items():
            notes[rest[at]] = note(rest[at], f"holds the {how} of other columns")
    for i in apart:
        notes.setdefault(i, note(i, "is on another scale than the rest"))
    return dict(sorted(notes.items()))


def _counts_patterns(counts: Array, others: Array) -> bool:
    """Whether whole numbers stand beside patterns of a few recurring answers, each listed once."""
    few = len(np.unique(others)) <= max(len(others), others.shape[1])
    return few and len(np.unique(others, axis=0)) == len(others) and not (counts % 1).any()


def _margins(labels: Iterable[Any], n: int) -> list[int]:
    """Where among n lines totals are looked for: at the edges, and under their usual names."""
    places = dict.fromkeys([*range(n - 3, n), 0, *named_as_margins(labels)])
    return [i for i in places if 0 <= i < n]


def margin_row_notes(table: Array, blocks: Factor, index: pd.Index) -> list[Note]:
    if len(table) > 20_000 or not len(blocks.labels):  # one row in so many changes nothing
        return []
    names = blocks.labels.take(blocks.codes[:1000]) if blocks.labels.dtype.kind == "O" else []
    return [
        warning(
            "margins",
            f"The row {show(blocks.labels[blocks.codes[i]])} holds the {how} of other rows, but it "
            f"is being ranked as data. Drop it, as with df.drop(index={show(index[i])}); "
            "columns= only chooses the treatments.",
        )
        for i, how in summaries_among(table.T, _margins(names, len(table))).items()
        if blocks.codes[i] >= 0
    ]


def header_notes(labels: pd.Index) -> list[Note]:
    """For two header rows that both vary: each combination becomes a treatment of one factor."""
    parts = pd.DataFrame([label for label in labels if isinstance(label, tuple)])
    if len(parts) < len(labels) or (parts.nunique() > 1).sum() < 2:
        return []
    names = [f"header{i + 1}" for i in parts]
    melt = f"df.rename_axis(index='row', columns={names}).melt(ignore_index=False)"
    text = (
        f"The frame has {len(names)} header rows, and each of its {len(labels):,} columns, such as "
        f"{show(labels[0])}, counts as a treatment. If the lowest header numbers the subjects "
        f'within groups, use {melt}.blocks.factorial("value ~ {" * ".join(names[:-1])} * row | '
        f'{":".join(names)}"). If the headers are factors and each row is a subject, the formula '
        f'is "value ~ {" * ".join(names)} | row".'
    )
    return [warning("columns", text)]


def ragged_notes(table: Array, ends: Array, labels: pd.Index) -> list[Note]:
    """Groups of unequal size, typed side by side, leave blanks at the bottom and nowhere else."""
    gaps, shortest = np.isnan(table), int(ends.min())
    trailing = int((ends.max() - ends).sum())
    elsewhere = gaps[: ends.max()].sum() - trailing
    if not trailing or 3 * elsewhere > trailing:
        return []
    if trailing == 1 and len(labels) > 4:
        return []
    if trailing <= 2 and shortest > 1:  # a lost value may be chance, if the rows go together
        ranks = midranks(table[:shortest].T)[0] - (shortest + 1) / 2
        # Friedman's statistic, with the rows as the treatments.
        agreement = (shortest - 1) * (ranks.sum(axis=0) ** 2).sum() / ((ranks**2).sum() or 1)
        if chdtrc(shortest - 1, agreement) < 0.2:
            return []
    lengths = listing((f"{show(a)} {b}" for a, b in zip(labels, ends, strict=True)), 6, quote=False)
    text = (
        f"The columns end at different rows ({lengths}), as independent groups do, but each row "
        "is being analysed as a matched block. If the rows mean nothing, pass paired=False; if "
        "they are matched, name them with block=."
    )
    return [warning("columns", text)]
