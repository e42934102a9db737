"""Apply the options to the records: counts, then missing values, repeats and incomplete blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within
from pdnonpar._engine.ranks import EPSILON, rounding_error
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._notes import remark, warning

from .blanks import BLANK_VALUES, blank_note, with_absent_cells, with_blanks_ranked
from .checks.labels import READ_AS_MISSING
from .columns.factors import Factor, check_compared, filled_cells
from .columns.response import Response
from .losses import WITH_GAPS
from .options import DataOptions
from .records import Records

IN_SINGLE_BLOCKS = "in blocks of one observation"


def cleaned(
    records: Records,
    options: DataOptions,
    *,
    keep_counts: bool = False,
    grouped: bool = False,
    one_factor: bool = False,
) -> Records:
    """Complete records.

    ``grouped`` says that a factor may lie between blocks, as a trial's arm does. In a design of
    ``one_factor`` every block could have every treatment.
    """
    given = records if keep_counts else records.expanded()
    records = _without_gaps(given, options.missing)
    if options.missing in BLANK_VALUES:
        if one_factor:
            records = with_absent_cells(records, given, bool(options.aggregate))
        elif grouped and records.block:
            short = records.block.labels[
                ~_has_every_cell(records, True) & (records.block.sizes > 0)
            ]
            if len(short):
                text = (
                    f"missing={options.missing!r} ranks only the blanks that have a row, and rows "
                    f"are lacking in {counted(len(short), 'block')} ({listing(short, 4)}). If "
                    "those are results too, add them with a blank response."
                )
                records = records.noted(warning("blanks", text))
        records = with_blanks_ranked(records, options.missing)
    if options.aggregate:
        records = _aggregated(records, options.aggregate)
    if records.response.blank:
        records = records.noted(blank_note(records, options))
    if options.missing == "drop_blocks" and records.block is None:
        text = "missing='drop_blocks' has no effect without blocks: it acts as 'drop'."
        records = records.noted(warning("no effect", text))
    elif options.missing == "drop_blocks":
        # Once its repeats are merged, a cell that lost one of them is whole.
        records = _whole_blocks(records, records if options.aggregate else given, grouped)
    return records


def _without_gaps(records: Records, missing: str) -> Records:
    ranks_blanks = missing in BLANK_VALUES
    columns: list[Response | Factor] = [] if ranks_blanks else [records.response]
    columns += [*records.factors, *records.blocks, *records.covariates]
    kept: Array | slice = slice(None)  # the rows of these columns that are still among the records
    for column in columns:
        gaps = column.gaps
        flags = gaps[kept]
        if not flags.any():
            continue
        detail = (
            f"{column.name!r} is missing in {counted(int(flags.sum()), 'row')}, first in row "
            f"{records.row_label(int(flags.argmax()))}."
        )
        if _holds_words(column):
            detail += f" {READ_AS_MISSING}"
        if missing == "raise" or (ranks_blanks and isinstance(column, Response)):
            raise DesignError(f"{detail} Fill the gaps, or use missing='drop'.")
        if flags.all():
            raise DesignError(
                f"No rows are left: {column.name!r} is missing in all. Check that column."
            )
        records = records.without(flags, WITH_GAPS, f" {detail}")
        kept = np.arange(len(gaps))[kept][~flags]
    return records


def _holds_words(column: Response | Factor) -> bool:
    labels = column.labels if isinstance(column, Factor) else column.categories
    return any(isinstance(label, str) for label in labels[:1])


def cell_codes(factors: Sequence[Factor]) -> Array:
    """Number the combinations of labels that occur, the last factor running fastest."""
    if len(factors) == 1:
        return factors[0].used().codes
    return filled_cells(factors)[1]


def _aggregated(records: Records, how: str) -> Records:
    """One record for each cell of each block."""
    if not records.blocks:
        raise DesignError(
            "aggregate= collapses repeats within a block's cell, but there are no blocks: "
            "each treatment would keep one value. Add '| block', or leave aggregate out."
        )
    if how == "mean" and records.response.kind == "ordinal":
        records.response.require_numeric("aggregate='mean'", "Use aggregate='median'.")
    cell = cell_codes([*records.blocks, *records.factors])
    n_merged = np.bincount(cell)
    first_rows = np.argsort(cell, kind="stable")[np.cumsum(n_merged) - n_merged]
    merged = replace(
        records.take(first_rows),
        response=_centres(records.response, cell, how),
        covariates=tuple(_centres(covariate, cell, how) for covariate in records.covariates),
        n_merged=n_merged,
    )
    for column in merged.response, *merged.covariates:
        if column.gaps.any():
            raise DesignError(
                f"The {how} of {column.name!r} is undefined in the cell of row "
                f"{merged.row_label(int(column.gaps.argmax()))}, which has both inf and -inf. "
                "Remove one of them."
            )
    if len(merged) == len(cell):
        text = f"aggregate={how!r} has no effect: no cell holds more than one row."
        return merged.noted(remark("repeats", text))
    note = remark(
        "repeats",
        f"{counted(len(cell), 'row')} collapsed to the {how} of each of "
        f"{counted(len(merged), 'cell')}.",
        f"Repeats within a cell were reduced to their {how}.",
    )
    return merged.noted(note, *records.response.rounding_notes())


def _centres(response: Response, cell: Array, how: str) -> Response:
    """The mean or median of each cell, with its rounding error."""
    numbers, sizes = response.numbers(), np.bincount(cell)
    order, starts = np.lexsort([numbers.values, cell]), np.cumsum(sizes) - sizes
    values, errors = numbers.values[order], numbers.error[order]
    with np.errstate(invalid="ignore"):
        if how == "mean":
            centre = np.add.reduceat(values, starts) / sizes
            errors = errors + rounding_error(values, 2 * EPSILON) * (errors > 0)
            error = np.maximum.reduceat(errors, starts)
        else:
            lower, upper = starts + (sizes - 1) // 2, starts + sizes // 2
            centre = values[lower] / 2 + values[upper] / 2
            error = np.maximum(errors[lower], errors[upper])
    # The division rounds too, unless it gives a whole number.
    error = error + rounding_error(centre, EPSILON / 2) * (centre != np.rint(centre))
    return replace(response, keys=centre, offsets=None, error=error)


def _has_every_cell(records: Records, grouped: bool) -> Array:
    """Whether each block has all cells, or if ``grouped`` all those of its group."""
    *others, block = records.blocks
    crossing = [other for other in others if not constant_within(other.codes, block.codes)]
    cell = cell_codes([*records.factors, *crossing])
    shape = len(block.labels), cell.max() + 1
    held = sparse.csr_array((np.ones(len(cell)), (block.codes, cell)), shape)
    needed = np.full(shape[0], shape[1])
    if any(constant_within(block.codes, other.codes) for other in crossing):
        needed[:] = np.diff(held.indptr).max()  # strata that cross within blocks need all alike
    elif grouped:  # a group is a set of cells that blocks connect
        groups = connected_components(held.T @ held, directed=False)[1]
        needed[block.codes] = np.bincount(groups)[groups[cell]]
    return np.diff(held.indptr) == needed


def _whole_blocks(records: Records, given: Records, grouped: bool) -> Records:
    """The blocks that have every cell, and lost none of the ``given`` rows."""
    block = records.blocks[-1]
    whole = _has_every_cell(records, grouped) & (block.sizes == given.blocks[-1].sizes)
    if not whole.any():
        raise DesignError(
            f"missing='drop_blocks' leaves no rows: no block of {block.name!r} has every "
            "treatment and no missing value. Use missing='drop', which keeps incomplete blocks."
        )
    return records.without(~whole[block.codes], "in incomplete blocks")


def without_single_blocks(records: Records) -> Records:
    """Nothing can be compared within a block of one observation."""
    first = records.factors[0]
    if records.losses and len(first.labels) > 1 and np.count_nonzero(first.sizes) == 1:
        raise DesignError(
            f"No usable rows are left for {listing(first.labels[first.sizes == 0])} of "
            f"{first.name!r}, so there is nothing to compare.{records.losses[0].detail}"
        )
    if (block := records.block) is None:
        return records
    sizes = np.bincount(block.codes, records.counts, len(block.labels))
    if sizes.max() == 1:
        check_compared(records.factors[0].used().index)
        raise DesignError(
            f"Every block of {block.name!r} has a single observation, so nothing can be "
            "ranked within blocks. If each subject got one treatment, leave out the block "
            "term: 'response ~ treatment'."
        )
    if sizes.min() > 1:
        return records
    return records.without(sizes[block.codes] == 1, IN_SINGLE_BLOCKS)
