"""Quartiles of a response, in the terms in which it was given."""

from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import positions_by_code
from pdnonpar._inputs.columns.response import Response

_SHARES = np.array([0.25, 0.5, 0.75])


def quartiles(response: Response, codes: Array) -> Array:
    """Q1, the median and Q3 for each code, on the scale of ``numbers()``.

    They are interpolated as by NumPy, except that those of categories are categories.
    """
    single_precision = response.precision > 1e-9
    values = response.numbers().values if single_precision else response.values
    rows = [_of_sorted(np.sort(values[at]), response.kind) for at in positions_by_code(codes)]
    return response.unless_blank(np.array(rows))


def _of_sorted(ordered: Array, kind: str) -> Array:
    if not len(ordered):  # an empty cell
        return np.full(3, np.nan)
    if kind == "ordinal":  # a cell's median may lie between two categories
        return np.floor(ordered[np.ceil(len(ordered) * _SHARES).astype(int) - 1])
    places = (len(ordered) - 1) * _SHARES
    low, high = ordered[places.astype(int)], ordered[np.ceil(places).astype(int)]
    with np.errstate(invalid="ignore"):
        between = low + (high - low) * (places % 1)
    # np.quantile would give NaN beside an infinity.
    return np.where(np.isinf(low) | (low == high), low, between)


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
    zone = "UTC" if response.zoned else None
    return pd.Timestamp(int(response.origin * 10**6), unit="us", tz=zone) + durations
