"""Read a categorical response into counts by block, treatment and category."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.blanks import BLANK_VALUES
from pdnonpar._inputs.checks.counts import unused_count_notes
from pdnonpar._inputs.checks.labels import READ_AS_MISSING, lookalike_notes
from pdnonpar._inputs.cleaning import cleaned, without_single_blocks
from pdnonpar._inputs.columns.column import Column, display_names
from pdnonpar._inputs.columns.factors import (
    Factor,
    check_compared,
    filled_cells,
    read_factor,
    single_group,
)
from pdnonpar._inputs.formulas.parsing import parse
from pdnonpar._inputs.formulas.terms import joined_terms, read_term
from pdnonpar._inputs.losses import accounted
from pdnonpar._inputs.options import DataOptions
from pdnonpar._inputs.records import Records, read_records
from pdnonpar._inputs.source import Source
from pdnonpar._inputs.wide import from_wide, treatment_labels
from pdnonpar._notes import Note, announce, warning

MAX_CATEGORIES, MAX_TABLE_CELLS = 100, 2500
_LONGEST_SCALE = 11  # ratings from 0 to 10


@dataclass(frozen=True, eq=False)
class CountTable:
    """The filled cells, in the order of their blocks. Each factor has a code for each of them.

    ``scale`` has every category that was declared, whether it occurs or not.
    """

    response: Factor
    treatment: Factor
    block: Factor
    counts: Array
    blocked: bool
    scale: pd.Index
    notes: tuple[Note, ...]

    @property
    def display_names(self) -> dict[str, str]:
        return display_names(self.block, self.treatment, self.response)

    @property
    def nobs(self) -> int:
        return int(self.counts.sum())

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self.block.labels), len(self.treatment.labels), len(self.response.labels)

    def margin(self, first: Factor, second: Factor) -> sparse.csr_array:
        return sparse.csr_array((self.counts, (first.codes, second.codes)))


def _categories(column: Column) -> tuple[Factor, pd.Index]:
    """The categories that occur, and all that were declared."""
    declared: Any = column.values.cat.categories if column.values.dtype == "category" else ()
    if column.levels:
        declared, seen = column.levels, set(column.values.dropna().unique())
        column = replace(column, levels=tuple(label for label in declared if label in seen))
    return read_factor([column]), pd.Index(list(declared), tupleize_cols=False)


def _category_notes(column: Column, response: Factor, nobs: float) -> list[Note]:
    """Refuse a measurement, and point out what may stand for a missing answer."""
    labels, n, notes = response.labels, len(response.labels), lookalike_notes(response)
    declared = column.values.dtype == "category" or column.levels is not None
    if labels.inferred_type == "string" and response.gaps.sum() >= max(2, response.sizes.min()):
        text = f"{response.name!r} is blank as often as some answer is given. {READ_AS_MISSING}"
        notes.append(warning("labels", text))
    if labels.inferred_type == "string" and not declared:
        numbers = pd.to_numeric(labels.str.strip().str.replace(",", "."), errors="coerce")
        odd = ~labels.str.match(r"\s*[-+<>=≤≥]*\s*[.,]?\d")  # "3+" and "<1" are answers
        if numbers.notna().sum() >= max(2, odd.sum()):
            if odd.any():
                text = (
                    f"{listing(labels[odd])} among the numbers of {response.name!r} is being "
                    "taken as a category. If it means missing, read the file with "
                    f"na_values=[{listing(labels[odd])}]; if not, use .astype('category')."
                )
                notes += [warning("labels", text)]
            labels = numbers[~odd] if numbers[~odd].notna().all() else labels
    measured = labels.dtype.kind in "fiumM" and not declared
    # A rating scale may have half points, but no finer steps.
    fine = labels.dtype.kind == "f" and bool(np.modf(2 * labels.to_numpy())[0].any())
    past_any_scale = n > _LONGEST_SCALE and (fine or nobs < 4 * n)
    mostly_distinct = fine and n > max(5, 0.75 * nobs)
    if n > MAX_CATEGORIES or (measured and (past_any_scale or mostly_distinct)):
        raise DesignError(
            f"cmh takes the response as a category, but {response.name!r} has {n:,} distinct "
            f"values in {counted(int(nobs), 'observation')}. For a measurement use df.blocks.fit, "
            f"with ranking='none' for the mean score test. To insist on up to {MAX_CATEGORIES} "
            "categories, use .astype('category')."
        )
    return notes


def read_table(formula: str, frame: pd.DataFrame, options: DataOptions) -> CountTable:
    parts, source = parse(formula), Source(frame, options)
    column = read_term(source, parts.response)
    treatment = joined_terms(source, parts.treatment, "treatment")
    block = joined_terms(source, parts.block, "block")
    response, scale = _categories(column)
    records = read_records(source, column, [treatment], [block], lambda _: response.as_response())
    nobs = len(records) if records.counts is None else records.counts.sum()
    notes = _category_notes(column, response, nobs)
    return _tabulated(records.noted(*notes), response, scale, options)


def _of_one_type(columns: list[pd.Series]) -> list[pd.Series]:
    """Columns of answers that keep their order when they are joined."""
    dtypes = [values.dtype for values in columns]
    if all(dtype == dtypes[0] for dtype in dtypes):
        return columns
    if all(dtype.kind in "biuf" for dtype in dtypes):
        whole = all(dtype.kind != "f" for dtype in dtypes)
        return [values.astype("Int64" if whole else "Float64") for values in columns]
    if not (scales := [list(d.categories) for d in dtypes if getattr(d, "ordered", False)]):
        return [values.astype(object) for values in columns]
    scale = max(scales, key=len)
    one_order = all([x for x in scale if x in other] == other for other in scales)
    if not (one_order and all(values.dropna().isin(scale).all() for values in columns)):
        raise DesignError(
            f"Not all columns have their answers in the order {listing(scale, 12)}. Give them "
            "all one pd.CategoricalDtype."
        )
    return [values.astype(pd.CategoricalDtype(scale, ordered=True)) for values in columns]


def read_wide_table(frame: pd.DataFrame, columns: Any, options: DataOptions) -> CountTable:
    """A row is a matched set, and its count repeats the whole row."""
    source = Source(frame, options)
    parts = source.columns(list(treatment_labels(frame, columns, [source.counts_label])))
    cells = pd.concat(_of_one_type([part.values for part in parts]))
    row_by_row = np.arange(len(cells)).reshape(len(parts), -1).T.ravel()
    column = Column("value", cells.iloc[row_by_row])
    response, scale = _categories(column)
    records = from_wide(frame, columns, None, options, True, response=response.as_response())
    text = "Each row is taken as a matched set. For independent groups, melt and give a formula."
    notes = [replace(n, text=text) if n.kind in ("layout", "columns") else n for n in records.notes]
    notes += _category_notes(column, response, len(records))
    answers = [read_factor([part]) for part in parts]
    notes += unused_count_notes(source, answers[0].as_response(), answers[1:])
    uses = Counter(label for factor in answers for label in factor.labels)
    for factor in answers:
        if len(factor.labels) > 1 and all(uses[label] == 1 for label in factor.labels):
            text = (
                f"No other column has any of the answers of {factor.name!r}. Write the answers "
                "alike in all columns, and leave out any column of names."
            )
            notes.append(warning("labels", text))
    return _tabulated(replace(records, notes=tuple(notes)), response, scale, options)


def _tabulated(
    records: Records, response: Factor, scale: pd.Index, options: DataOptions
) -> CountTable:
    """The keys of the records' response are codes into the labels of ``response``."""
    if options.missing in BLANK_VALUES:
        raise DesignError(
            f"missing={options.missing!r} ranks the blanks, but cmh counts categories. Give them "
            "a category of their own with .fillna(...), or use df.blocks.fit."
        )
    records = cleaned(records, options, keep_counts=True)
    records = accounted(without_single_blocks(records))
    announce(records.notes)
    treatment, block = records.factors[0], records.block or single_group(len(records))
    check_compared(treatment.index)
    if constant_within(treatment.codes, block.codes):
        raise DesignError(
            f"No block of {block.name!r} holds two treatments, so nothing can be compared within "
            "blocks. If each subject got one treatment and gave one answer, leave out the block "
            "term."
        )
    response = replace(response, codes=records.response.keys.astype(np.intp)).used()
    (block, treatment, response), cell = filled_cells([block, treatment, response])
    scale = scale if response.labels.isin(scale).all() else response.labels
    counts = np.bincount(cell, records.counts) * 1.0
    _check_size(treatment, response)
    scale = scale.rename(response.name)
    return CountTable(
        response, treatment, block, counts, bool(records.blocks), scale, records.notes
    )


def _check_size(treatment: Factor, response: Factor) -> None:
    t, c = len(treatment.labels), len(response.labels)
    if c < 2:
        raise DesignError(
            f"The response {response.name!r} has only one category, {listing(response.labels)}, so "
            "there is nothing to compare. Check that this is the right column."
        )
    if t * c > MAX_TABLE_CELLS:
        raise DesignError(
            f"{t:,} treatments and {c} categories make {t * c:,} cells, and the limit is "
            f"{MAX_TABLE_CELLS:,}. Merge some, or for an ordered response use df.blocks.fit."
        )
