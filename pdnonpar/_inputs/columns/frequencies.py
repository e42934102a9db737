"""Check the counts that ``freq_weights=`` gives, and repeat rows so often."""

from dataclasses import replace

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, show

from .column import Column
from .response import read_response

MAX_EXPANDED = 10_000_000


def read_counts(column: Column) -> Array:
    values, name = column.values, column.name
    plain = values.astype(object) if values.dtype == "category" else values
    numbers = read_response(replace(column, values=plain), "column of weights")
    if numbers.kind != "number":
        raise DesignError(
            f"freq_weights must be whole numbers, but {name!r} holds {numbers.kind}s."
        )
    counts = numbers.values + float(numbers.origin)
    survey = (
        "Survey and other sampling weights are not frequencies: rounding or rescaling them would "
        "give wrong p-values. If the point separates thousands, read the file with thousands='.'."
    )
    for flags, problem, way_out in [
        (np.isnan(counts), "missing", "If nobody gave that answer, write 0."),
        (counts < 0, "negative", "Correct it."),
        (counts != np.rint(counts), "not a whole number", survey),
        (counts > 1e15, "above 1e15", "Correct it."),
    ]:
        if flags.any():
            row = int(flags.argmax())
            raise DesignError(
                f"freq_weights counts rows, but {name!r} is {problem} in row "
                f"{show(values.index[row])} ({values.iloc[row]}). {way_out}"
            )
    if len(counts) and not counts.any():
        raise DesignError(f"freq_weights leaves no rows: {name!r} is zero in all.")
    return counts


def repeated(rows: Array, counts: Array, per_row: int = 1) -> Array:
    if (total := per_row * counts.sum()) > MAX_EXPANDED:
        raise DesignError(
            f"freq_weights stands for {total:,.0f} observations, and this analysis would repeat "
            f"the rows, which is limited to {MAX_EXPANDED:,}. df.blocks.cmh on a long frame works "
            "on the counts themselves; with response_scores='values', its mean score test is that "
            "of ranking='none'."
        )
    return np.repeat(rows, counts.astype(np.intp))
