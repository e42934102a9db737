"""Blank responses that are results: a crash, a time-out, a product outside the top three."""

from dataclasses import replace

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._errors import DesignError, counted, listing, show
from pdnonpar._notes import Note, remark, warning

from .columns.factors import Factor
from .columns.frequencies import MAX_EXPANDED
from .losses import by_level
from .options import DataOptions
from .records import Records

BLANK_VALUES = {"lowest": -np.inf, "highest": np.inf}


def with_absent_cells(records: Records, given: Records, aggregated: bool) -> Records:
    """With a blank record wherever a block has no row for a treatment, as a wide frame has.

    ``given`` still has the rows that were dropped for a blank label.
    """
    if not records.blocks:
        return records
    treatment, block = records.factors[0].used(), records.blocks[0].used()
    n_cells = len(block.labels) * len(treatment.labels)
    if n_cells > max(MAX_EXPANDED, 2 * len(records)):
        raise DesignError(
            f"A blank for every treatment that a block lacks would make {n_cells:,} "
            f"observations, and the limit is {MAX_EXPANDED:,}. Use missing='drop'."
        )
    absent = np.ones((len(block.labels), len(treatment.labels)), dtype=bool)
    absent[block.codes, treatment.codes] = False
    blocks, treatments = np.nonzero(absent)
    if not len(blocks):
        return records
    if records.covariates:
        raise DesignError(
            f"{records.covariates[0].name!r} is missing in {counted(len(blocks), 'cell')} that "
            "the frame has no row for. Add those rows, or use missing='drop'."
        )
    for factor in given.factors[0], given.blocks[0]:
        if (stray := factor.gaps & ~given.response.gaps).any():
            raise DesignError(
                f"{factor.name!r} is blank in row {given.row_label(int(stray.argmax()))}, which "
                "has a response. The cell that it belongs to would be ranked as a failure. Fill in "
                "the label, or remove that row."
            )
    n = len(records)
    records = records.noted(
        *_split_label_notes(block, ~absent, most_cells=np.inf),
        *_split_label_notes(treatment, ~absent.T, most_cells=1),
    )
    has_repeats = n > n_cells - len(blocks)
    if has_repeats and not aggregated:
        text = (
            f"{counted(len(blocks), 'cell')} without a row got one blank response each, though "
            f"other cells hold repeats: first {show(treatment.labels[treatments[0]])} in "
            f"{block.name} {show(block.labels[blocks[0]])}. If the repeats are folds or seeds, use "
            "aggregate='mean'. If nobody was to get that treatment there, leave such blocks out "
            "with subset=."
        )
        records = records.noted(warning("blanks", text))
    # Copies of the first record make room for the new ones.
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


def _split_label_notes(factor: Factor, filled: Array, most_cells: float) -> list[Note]:
    """For a label whose cells are mostly invented, as when it is a slip for another.

    ``filled`` has a row for each label. A slip has one cell, or exactly those that another label
    lacks. Blocks are planned alike, so for them a third of the fullest is few enough; a
    treatment may well fail that often, and is suspected only up to ``most_cells``.
    """
    sizes = filled.sum(axis=1)
    few = sizes <= min(sizes.max() // 3, most_cells)
    # Number the patterns of filled cells, and their complements, alike.
    patterns = distinct_rows(np.packbits(np.vstack([filled, ~filled]), axis=1))[1]
    own, complements = patterns.reshape(2, -1)
    odd = few | (np.isin(own, complements) & (2 * sizes <= sizes.max()))
    if not odd.any():
        return []
    text = (
        f"Few cells have a row where {factor.name!r} is {listing(factor.labels[odd], 4)}, and all "
        "the others there are ranked as failures. If a label is misspelt, correct it. If they did "
        "fail, give them rows with a blank response."
    )
    return [warning("blanks", text)]


def with_blanks_ranked(records: Records, missing: str) -> Records:
    response, blanks = records.response, records.response.gaps
    if blanks.all():
        raise DesignError(f"{response.name!r} is missing in all rows. Check that column.")
    if not blanks.any():
        return records
    value = BLANK_VALUES[missing]
    return replace(records, response=replace(response.filled(blanks, value), blank=value))


def blank_note(records: Records, options: DataOptions) -> Note:
    """How many of the values to be ranked are blank. After ``aggregate`` those are whole cells."""
    blanks, first = records.response.keys == records.response.blank, records.factors[0]
    side, total = "below" if options.missing == "lowest" else "above", int(blanks.sum())
    paper = f"The analysis ranked {counted(total, 'blank response')} {side} every recorded one."
    if options.aggregate:
        paper = (
            f"Blank responses counted as {side} every recorded one, so that the "
            f"{options.aggregate} of {counted(total, 'whole cell')} was ranked {options.missing}."
        )
    return remark("losses", paper + by_level(first, first.tally(blanks)), paper)
