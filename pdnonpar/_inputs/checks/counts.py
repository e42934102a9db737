"""A table of counts that is not being read as its author meant."""

import math
import re
from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd

from pdnonpar._engine.layout import constant_within, distinct_rows
from pdnonpar._errors import listing, show
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.source import Source
from pdnonpar._notes import Note, warning


def is_count_name(label: Hashable) -> bool:
    return label == "n" or str(label).lower() in ("count", "counts", "freq", "frequency")


def unused_count_notes(source: Source, response: Response, factors: Sequence[Factor]) -> list[Note]:
    """For an unweighted frame that looks like a table of counts, with the counts left unused.

    No combination of the response and the factors may occur twice, and all must occur; or over
    half, if the spare column is named as counts are.
    """
    frame, n = source.frame, len(response.keys)
    factors = [factor for factor in factors if len(factor.labels) > 1]
    if source.counts is not None or not factors or n > 10_000 or frame.shape[1] > 50:
        return []
    names = [response.name, *(factor.name for factor in factors)]
    values = [response.keys, *(factor.codes for factor in factors)]
    cells = math.prod(len(pd.unique(column)) for column in values)
    if cells >= 2 * n or pd.DataFrame(np.transpose(values)).duplicated().any():
        return []
    # Look for a column of whole numbers, zero or more, that no term of the formula names.
    for label, column in sorted(frame.items(), key=lambda item: not is_count_name(item[0])):
        if (
            column.dtype.kind in "iuf"
            and (is_count_name(label) or (cells == n and column.nunique() > 1))
            and not re.search(rf"(?<!\w){re.escape(str(label))}(?!\w)", " ".join(names))
            and (column.dropna().abs().round() == column.dropna()).all()
        ):
            text = (
                f"No combination of {listing(names)} occurs twice, as in a table of counts, but "
                f"each row is being taken as one observation. If {show(label)} holds the counts, "
                f"pass freq_weights={show(label)}."
            )
            return [warning("counts", text)]
    return []


def repeated_block_notes(
    source: Source, response: Response, factors: Sequence[Factor], block: Factor
) -> list[Note]:
    """For a melted table of patterns of answers, whose counts are meant to repeat whole blocks."""
    counts = source.counts
    if counts is None or counts.max() == 1 or not 1 < len(block.labels) <= len(counts) / 2:
        return []
    if not constant_within(counts, block.codes + 1):
        return []
    cells = np.column_stack([factor.codes + 1 for factor in (block, *factors)])
    between = all(constant_within(factor.codes, block.codes + 1) for factor in factors)
    if between or distinct_rows(cells)[2].max() > 1:
        return []
    count = show(source.counts_label or "n")
    frame = "df" if source.counts_label else "df.assign(n=counts)"
    if len(factors) == 1:
        call = (
            f"{frame}.pivot(index=[{block.name!r}, {count}], columns={factors[0].name!r}, "
            f"values={response.name!r}).blocks.fit_wide(freq_weights={count}). For words, or "
            f"for McNemar's test, end with .blocks.cmh(columns=[{listing(factors[0].labels)}], "
            f"freq_weights={count})"
        )
    else:
        call = (
            f"{frame}.loc[lambda d: d.index.repeat(d[{count}])].assign(copy=lambda d: "
            f"d.groupby(level=0).cumcount()), with '| {block.name}:copy' and no freq_weights"
        )
    text = (
        f"The counts are the same throughout each block of {block.name!r}, but freq_weights "
        "repeats single rows within their block. If a count is the number of subjects who gave "
        f"that whole pattern of answers, this result is wrong: use {call}."
    )
    return [warning("counts", text)]
