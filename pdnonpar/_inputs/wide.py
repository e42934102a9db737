"""Read a frame with a column for each treatment, whose rows are blocks or mean nothing."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import constant_within
from pdnonpar._errors import DesignError, check_flag, counted, listing
from pdnonpar._notes import remark, warning

from .blanks import BLANK_VALUES
from .checks.labels import label_notes
from .checks.misread_files import folded, misread
from .checks.wide_frames import header_notes, margin_row_notes, odd_columns, ragged_notes
from .columns.column import Column, ordered_labels
from .columns.factors import Factor, read_factor, words_and_numbers
from .columns.frequencies import repeated
from .columns.response import Response, read_response
from .options import DataOptions
from .records import Records
from .source import Source


def from_wide(
    frame: pd.DataFrame,
    columns: Sequence[Hashable] | None,
    block: Any,
    options: DataOptions,
    paired: bool,
    var_name: Hashable = None,
    value_name: Hashable = None,
    response: Response | None = None,
) -> Records:
    """``response`` has the cells row by row, if the caller has read them."""
    check_flag("paired", paired)
    if block is not None and not paired:
        raise DesignError(
            "paired=False says that the rows mean nothing, but block= names them. Leave one out, "
            "and list the groups in columns= if the frame has other columns."
        )
    source = Source(frame, options)
    others = [*(block if isinstance(block, list) else [block]), source.counts_label]
    labels = treatment_labels(frame, columns, others)
    try:
        response = response or _interleave([source.column(label) for label in labels])
    except DesignError as error:
        hint = " If that column names the blocks, pass it as block=, or choose with columns=."
        raise DesignError(f"{error}{misread(frame) or hint}") from None
    value_name = _named(value_name, "value")
    response = replace(response, name=value_name, display=value_name)

    rows = np.arange(len(frame)) if source.rows is None else source.rows
    index = frame.index if source.rows is None else frame.index[rows]
    n, t = len(rows), len(labels)
    name = _named(var_name, _named(frame.columns.name, "treatment"))
    graded = _is_graded(labels) or (columns is None and getattr(frame.columns, "ordered", False))
    treatment = Factor(name, np.tile(np.arange(t), n), labels, True, not graded)
    if (levels := options.levels) is not None:
        treatment = treatment.with_levels(
            levels.get(name, levels) if isinstance(levels, dict) else levels
        )
    blocks = Factor(_named(index.name, "row"), np.arange(n), index.to_flat_index())
    if block is not None:
        blocks = read_factor(source.columns(block))

    table, each = response.keys.reshape(n, t), np.repeat(np.arange(n), t)
    notes = label_notes([treatment], [] if block is None else [blocks.take(each)], False)
    if columns is None:
        notes += header_notes(labels)
    if response.kind == "number" and response.offsets is None:
        subset = options.subset is not None
        odd = {} if columns is not None else odd_columns(table, labels, paired, subset)
        notes += [*odd.values(), *margin_row_notes(np.delete(table, list(odd), 1), blocks, index)]
    records = Records(response, (treatment,), (), frame.index, rows[each], notes=tuple(notes))
    ends = n - np.argmax(~np.isnan(table[::-1]), axis=0)  # just past each column's last value
    if not paired:
        counts = None if source.counts is None else source.counts[each]
        return _without_padding(replace(records, counts=counts), ends, options.missing)

    matched = "Values in one row are matched, as a block."
    if block is None:
        matched += " For independent groups pass paired=False."
        if index.name is None and source.counts is None and options.missing not in BLANK_VALUES:
            records = records.noted(*ragged_notes(table, ends, labels))
    if source.counts is not None:
        copies = repeated(np.arange(n), source.counts, t)
        records = records.take((t * copies[:, None] + np.arange(t)).ravel())
        blocks, each = _copied(blocks, source.counts, copies), np.repeat(np.arange(len(copies)), t)
    return replace(records, blocks=(blocks.take(each),)).noted(remark("layout", matched))


def _named(name: Hashable, default: str) -> str:
    return default if name is None else str(name)


def _without_padding(records: Records, ends: Array, missing: str) -> Records:
    """Blanks below a column's last value only pad it to the length of the longest."""
    kept = np.flatnonzero(np.arange(len(records) // len(ends))[:, None] < ends)
    if missing in BLANK_VALUES and len(kept) < len(records):
        text = (
            f"{counted(len(records) - len(kept), 'blank')} at the foot of a column counted as "
            "padding, and not as a result. If they are results, give a long frame, as from "
            "df.melt(), to df.blocks.fit."
        )
        records = records.noted(warning("blanks", text))
    return records.take(kept)


def _copied(blocks: Factor, counts: Array, copies: Array) -> Factor:
    """A block of its own for each copy of a block."""
    known = blocks.codes >= 0
    if not constant_within(counts * known, blocks.codes + 1):
        raise DesignError(
            f"freq_weights repeats whole blocks, but rows that share a label of {blocks.name!r} "
            "differ in weight. If each row is a block, leave block= out."
        )
    sizes = np.zeros(len(blocks.labels), dtype=np.intp)
    sizes[blocks.codes[known]] = counts[known]
    copy = np.arange(len(copies)) - np.searchsorted(copies, copies)  # 0, 1, ... for each row
    codes = np.where(known[copies], (np.cumsum(sizes) - sizes)[blocks.codes[copies]] + copy, -1)
    return replace(blocks, codes=codes, labels=blocks.labels.repeat(sizes))


def _is_graded(labels: pd.Index) -> bool:
    """Whether the labels spell out their order: numbers, dates, or week1, week2 and so on."""
    if labels.inferred_type != "string":
        numeric = labels.dtype.kind in "iufmM" or labels.inferred_type in ("date", "period")
        return numeric and (labels.is_monotonic_increasing or labels.is_monotonic_decreasing)
    parts = [words_and_numbers(label) for label in labels]
    same_words = len({tuple(folded(word).rstrip("s") for word in p[::2]) for p in parts}) == 1
    return same_words and all(a[1::2] < b[1::2] for a, b in pairwise(parts))


def treatment_labels(
    frame: pd.DataFrame, columns: Sequence[Hashable] | None, blocks: list[Any]
) -> pd.Index:
    labels = [label for label in frame.columns if label not in blocks]
    if columns is not None:
        labels = list(ordered_labels("columns", columns))
        if any(label in blocks for label in labels):
            raise DesignError(
                f"columns ({listing(labels)}) includes the block or the weights. Leave it out."
            )
    if len(labels) < 2:
        raise DesignError(
            "A wide frame needs a column for each of at least two treatments, but this one has "
            f"only {listing(labels) or 'the block'}.{misread(frame)}"
        )
    return pd.Index(labels, tupleize_cols=False)


def _interleave(columns: list[Column]) -> Response:
    """The cells row by row, as one response."""
    parts = [read_response(column) for column in columns]
    filled = [part for part in parts if not np.isnan(part.keys).all()] or parts
    first = filled[0]
    for part in filled:
        if (part.kind, part.categories, part.zoned) != (first.kind, first.categories, first.zoned):
            raise DesignError(
                f"The columns {first.name!r} and {part.name!r} cannot be ranked together: they "
                "differ in type, categories or time zone. Give all treatment columns one dtype."
            )
    if any(part.offsets is not None for part in parts):
        cells = np.column_stack([column.values.astype(object) for column in columns])
        return read_response(Column("value", pd.Series(cells.ravel(), dtype=object)))
    precisions = {part.precision for part in filled} - {0.0}
    mixed = len(precisions) > 1
    keys = np.column_stack([part.numbers().values if mixed else part.keys for part in parts])
    precision = min(precisions, default=0.0)
    return Response("value", keys.ravel(), first.kind, precision, categories=first.categories)
