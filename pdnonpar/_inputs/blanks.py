"""Blank responses that are results: a crash, a time-out, a product outside the top three."""

from dataclasses import replace

import numpy as np

from pdnonpar._errors import DesignError, counted, listing, show
from pdnonpar._notes import Note, remark, warning

from .columns.frequencies import MAX_EXPANDED
from .records import Records

BLANK_VALUES = {"lowest": -np.inf, "highest": np.inf}


def with_absent_cells(records: Records, aggregated: bool) -> Records:
    """With a blank record wherever a block has no row for a treatment, as a wide frame has."""
    if not records.blocks:
        return records
    treatment, block = records.factors[0].used(), records.blocks[0].used()
    shape = len(block.labels), len(treatment.labels)
    if shape[0] * shape[1] > max(MAX_EXPANDED, 2 * len(records)):
        raise DesignError(
            f"A blank for every treatment that a block lacks would make {shape[0] * shape[1]:,} "
            f"observations, and the limit is {MAX_EXPANDED:,}. Use missing='drop'."
        )
    absent = np.ones(shape, dtype=bool)
    absent[block.codes, treatment.codes] = False
    blocks, treatments = np.nonzero(absent)
    if not len(blocks):
        return records
    if records.covariates:
        raise DesignError(
            f"{records.covariates[0].name!r} is missing in {counted(len(blocks), 'cell')} that "
            "the frame has no row for. Add those rows, or use missing='drop'."
        )
    n = len(records)
    if n > absent.size - len(blocks) and not aggregated:
        text = (
            f"{counted(len(blocks), 'cell')} without a row got one blank response each, though "
            f"other cells hold repeats: first {show(treatment.labels[treatments[0]])} in "
            f"{block.name} {show(block.labels[blocks[0]])}. If the repeats are folds or seeds, use "
            "aggregate='mean'. If nobody was to get that treatment there, leave such blocks out "
            "with subset=."
        )
        records = records.noted(warning("blanks", text))
    grown = records.take(np.r_[np.arange(n), np.zeros_like(blocks)])
    assert grown.rows is not None
    added = np.arange(len(grown)) >= n
    return replace(
        grown,
        response=grown.response.filled(added, np.nan),
        factors=(replace(treatment, codes=np.r_[treatment.codes, treatments]),),
        blocks=(replace(block, codes=np.r_[block.codes, blocks]),),
        rows=np.where(added, -1, grown.rows),
    )


def with_blanks_ranked(records: Records, missing: str) -> Records:
    response, blanks = records.response, records.response.gaps
    if blanks.all():
        raise DesignError(f"{response.name!r} is missing in all rows. Check that column.")
    if not blanks.any():
        return records
    value = BLANK_VALUES[missing]
    filled = replace(response.filled(blanks, value), blank=value)
    return replace(records, response=filled).noted(_blank_note(records, missing))


def _blank_note(records: Records, missing: str) -> Note:
    blanks, first = records.response.gaps, records.factors[0]
    counts = np.bincount(first.codes, blanks, len(first.labels)).astype(np.int64)
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    each = [f"{counts[i]:,} for {first.labels[i]}" for i in order]
    side = "below" if missing == "lowest" else "above"

    def sentence(n_named: int) -> str:
        whose = f" ({listing(each, n_named, quote=False)})" if len(first.labels) > 1 else ""
        verb = "was" if counts.sum() == 1 else "were"
        return (
            f"The {counted(int(counts.sum()), 'blank response')}{whose} {verb} ranked {side} "
            "every recorded one."
        )

    return remark("blanks", sentence(100), sentence(8))
