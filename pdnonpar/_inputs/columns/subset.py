"""The rows that ``subset=`` selects."""

from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, show

from .column import unwrapped

_USAGE = "subset must be a boolean mask with one entry a row, or a list of index labels"


def _as_mask(subset: Any, n_rows: int) -> Any:
    """Flags for each row as booleans. As labels, more than two of them would repeat a row."""
    if not isinstance(
        subset, pd.Series | pd.Index | np.ndarray | list | pd.api.extensions.ExtensionArray
    ):
        return subset
    if np.ndim(subset) != 1 or len(subset) != n_rows or n_rows <= 2:
        return subset
    flags = unwrapped(pd.Series(subset))
    if flags.dtype == bool or not flags.dropna().astype(object).isin([0, 1]).all():
        return subset
    mask = flags.astype(object).isin([1])
    return mask if isinstance(subset, pd.Series) else mask.to_numpy()


def selected_rows(frame: pd.DataFrame, subset: Any) -> Array | None:
    """The positions that ``frame.loc[subset]`` would select, each at most once."""
    if subset is None:
        return None
    try:
        subset = _as_mask(subset(frame) if callable(subset) else subset, len(frame))
        rows = np.atleast_1d(pd.Series(np.arange(len(frame)), index=frame.index).loc[subset])
    except Exception as error:  # pandas, or the user's function, may raise anything
        raise DesignError(
            f"{_USAGE}; got {type(error).__name__}: {error}. For a condition as text, use "
            "df.query first."
        ) from None
    if not len(rows):
        raise DesignError("subset selects no rows. Check its condition.")
    if (times := np.bincount(rows)).max() > 1:
        raise DesignError(
            f"{_USAGE}, but as labels it selects row {show(frame.index[times.argmax()])} "
            f"{times.max()} times. Give a condition, such as df['keep'] == 1."
        )
    return rows
