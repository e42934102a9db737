"""One note on all that an analysis goes without: the user's account, and a paper's sentence."""

from collections import Counter
from dataclasses import replace
from typing import Any

import numpy as np

from pdnonpar._engine.layout import distinct_rows
from pdnonpar._errors import counted, listing, show
from pdnonpar._notes import remark, warning

from .columns.factors import Factor
from .records import Records

WITH_GAPS = "with a missing value"
_MOST_NAMED = 6


def by_level(factor: Factor, counts: Counter[Any]) -> str:
    """A sentence that splits a count among the levels of a factor, the largest share first."""
    each = [f"{show(label)} (n = {n:,})" for label, n in counts.most_common() if n]
    if len(factor.labels) < 2 or not each:
        return ""
    return f" By {factor.name!r}: {listing(each, 12, quote=False)}."


def n_absent(records: Records) -> int:
    """The observations that units lack without a row to say so, as after a patient drops out.

    Each unit is held against the fullest, and not against all cells: a crossover fills few.
    """
    if records.block is None or len(np.unique(records.block.sizes)) < 2:
        return 0
    codes = np.column_stack([factor.codes for factor in (records.block, *records.factors)])
    labelled = (codes >= 0).all(axis=1)
    if not labelled.any():
        return 0
    held = np.unique(distinct_rows(codes[labelled])[0][:, 0], return_counts=True)[1]
    # A row with a blank label may be one of those that are lacking, and is counted when dropped.
    return max(int((held.max() - held).sum() - (~labelled).sum()), 0)


def accounted(records: Records, absent: int = 0) -> Records:
    """The last step: without the labels that no record has, and with the note on all that went."""
    losses = records.losses
    if not (losses or absent):
        return records
    notes = [note for note in records.notes if note.kind != "losses"]
    for factor in records.factors:
        if len(lost := factor.labels[factor.sizes == 0]):
            text = (
                f"No usable rows are left for {listing(lost)} of {factor.name!r}. The analysis "
                "goes on without; check those rows."
            )
            notes.append(warning("dropped", text))
    reasons = [loss.reason for loss in losses] + ([WITH_GAPS] if absent else [])
    total = counted(absent + sum(loss.nobs for loss in losses), "observation")
    paper = f"The analysis left out {total} {' or '.join(dict.fromkeys(reasons))}"
    vanished = [_vanished(f) for f in (*records.factors, *records.blocks[-1:]) if not f.sizes.all()]
    if vanished:
        paper += f", and none remained {' or '.join(vanished)}"
    paper += "."
    text = paper + "".join(loss.detail for loss in losses)
    if not absent:  # rows that the frame lacks have no labels to count
        dropped = sum((loss.by_label for loss in losses), Counter[Any]())
        text += by_level(records.factors[0], dropped)
    for note in records.notes:
        if note.kind == "losses":  # the one on ranked blanks becomes part of this one
            text, paper = f"{note.text} {text}", f"{note.paper} {paper}"
    return replace(records, notes=(*notes, remark("losses", text, paper))).used()


def _vanished(factor: Factor) -> str:
    """'where patient was 3, 7 or 9', for the labels that lost all their rows."""
    lost = factor.labels[factor.sizes == 0].unique()
    if len(lost) > _MOST_NAMED:
        return f"for {len(lost):,} levels of {factor.display}"
    *others, last = map(str, lost)
    return f"where {factor.display} was {', '.join(others)}{' or ' if others else ''}{last}"
