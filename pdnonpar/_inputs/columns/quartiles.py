"""Quartiles of a response, in the terms in which it was given."""

from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._inputs.columns.response import Response


def quartiles(response: Response, codes: Array) -> Array:
    """Q1, the median and Q3 for each code, on the scale of ``numbers()``.

    They are interpolated as by NumPy, except that those of categories are categories.
    """
    values = response.keys if response.offsets is None else response.offsets
    values = response.numbers().values if response.precision > 1e-9 else values
    rows = []
    for members in positions_by_code(codes):
        if not len(members):  # an empty cell
            rows.append(np.full(3, np.nan))
            continue
        places, ordered = (len(members) - 1) * np.array([0.25, 0.5, 0.75]), np.sort(values[members])
        low, high = ordered[np.floor(places).astype(int)], ordered[np.ceil(places).astype(int)]
        if response.kind == "ordinal":
            rows.append(
                np.floor(
                    ordered[np.ceil(len(members) * np.array([0.25, 0.5, 0.75])).astype(int) - 1]
                )
            )
            continue
        with np.errstate(invalid="ignore"):
            between = low + (high - low) * (places % 1)
        rows.append(np.where(np.isinf(low) | (low == high), low, between))
    return response.unless_blank(np.array(rows))


def as_given(response: Response, values: Array) -> Any:
    """Numbers, labels, durations or dates for values on the scale of ``numbers()``."""
    if response.kind == "ordinal":
        codes = np.nan_to_num(values).astype(int) - 1
        return pd.Categorical.from_codes(codes, list(response.categories), True)
    if response.kind == "number":
        return values + float(response.origin)
    durations = pd.to_timedelta(values, unit="s")
    if response.kind == "duration":
        return durations
    return (
        pd.Timestamp(int(response.origin * 10**6), unit="us", tz="UTC" if response.zoned else None)
        + durations
    )
