"""Read a frame whose rows are blocks and whose columns are treatments."""

from __future__ import annotations

import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._errors import DesignError, listing, show, warn
from .diagnose import misread
from .factors import Factor, read_factor
from .records import Records, labelled
from .response import Response, read_response
from .terms import Column, Source

_ID_NAME = re.compile(
    r"(.*[ _.])?(id|no|nr|number|index|subject|judge|block|participant|patient|panell?ist|taster"
    r"|rater|assessor|respondent|player|expert|dataset|seed|fold|row)s?|unnamed: \d+",
    re.IGNORECASE,
)


def from_wide(
    frame: pd.DataFrame, columns: Sequence[Hashable] | None, block: Any, subset: Any
) -> Records:
    source = Source(frame)
    rows = source.rows(subset)
    block_columns = [column.take(rows) for column in labelled(source, block)]
    labels = _treatment_labels(frame, columns, block if isinstance(block, list) else [block])
    name = "treatment" if frame.columns.name is None else str(frame.columns.name)
    index = frame.index if rows is None else frame.index[rows]
    n, t = len(index), len(labels)
    treatment = Factor(name, np.tile(np.arange(t), n), labels, True)
    treatment.check_size()
    values = [source.column(label).take(rows) for label in labels]
    try:
        response = _interleave(values)
    except DesignError as error:
        hint = " If that column names the blocks, pass it as block=, or choose with columns=."
        raise DesignError(f"{error}{misread(frame) or hint}") from None
    if columns is None:
        _warn_of_identifiers(values)
    if block_columns:
        blocks = read_factor(block_columns)
    else:
        block_name = "row" if index.name is None else str(index.name)
        blocks = Factor(block_name, np.arange(n), index.to_flat_index())
    each = np.repeat(np.arange(n), t)
    return Records(response, treatment, blocks.take(each), index.take(each))


def _treatment_labels(
    frame: pd.DataFrame, columns: Sequence[Hashable] | None, blocks: list[Any]
) -> pd.Index:
    if isinstance(columns, str | set) or not (columns is None or np.iterable(columns)):
        raise DesignError("columns must be a list of column labels, one for each treatment.")
    labels = [label for label in frame.columns if label not in blocks]
    if columns is not None:
        labels = list(columns)
        if len(set(labels)) < len(labels) or any(label in blocks for label in labels):
            raise DesignError(
                f"columns ({listing(labels)}) repeats a label or includes the block. "
                "List each treatment once."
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
        if (part.kind, part.categories) != (first.kind, first.categories):
            raise DesignError(
                f"The columns {first.name!r} and {part.name!r} cannot be ranked together: they "
                "differ in type or in categories. Give all treatment columns one dtype."
            )
    if any(part.offsets is not None for part in parts):
        cells = np.column_stack([column.values.astype(object) for column in columns])
        return read_response(Column("value", pd.Series(cells.ravel(), dtype=object)))
    mixed = len({part.precision for part in filled}) > 1
    keys = np.column_stack([part.numbers().values if mixed else part.keys for part in parts])
    precision = min(part.precision for part in filled)
    return Response("value", keys.ravel(), first.kind, precision, categories=first.categories)


def _warn_of_identifiers(columns: list[Column]) -> None:
    for position, column in enumerate(columns):
        named = bool(_ID_NAME.fullmatch(column.name.strip()))
        if column.values.dtype.kind not in "iuf" or not (
            named or position in (0, len(columns) - 1)
        ):
            continue
        values = column.values.dropna().to_numpy(float)
        if len(values) < 2 or (values != np.rint(values)).any() or np.isinf(values).any():
            continue
        # Ranks of t treatments can run 1, 2, 3 by chance, but not far past t.
        counting = len(values) >= max(5, min(len(columns) + 1, 8)) and (
            (np.diff(values) == 1).all()
            or len(values) >= 8
            and (np.diff(np.sort(values)) == 1).all()
        )
        if counting or named:
            warn(
                f"The column {column.name!r} looks like an ID, but it is being ranked as a "
                f"treatment. Pass block={show(column.values.name)}, or list the treatments in "
                "columns=."
            )
