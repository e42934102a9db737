"""The parts of a summary. A family hands over columns of numbers and labels."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .formats import compact, number, probability
from .grid import Grid

MOST_ROWS = 70
_SMALL = 0.01  # below it, four decimals keep at most two digits
_ROUNDING_ERROR = 1e-12  # less is zero, and prints as that


class Section(NamedTuple):
    """If ``rest`` says where all rows are to be had, a long table prints only its ends."""

    grid: Grid
    rest: str = ""


class PValues(NamedTuple):
    """A column of p-values, which get the digits that their standard ``errors`` allow."""

    values: Any
    errors: Any = np.nan

    @classmethod
    def of(cls, frame: pd.DataFrame) -> "PValues":
        return cls(frame["pvalue"], frame.get("pvalue_se", np.nan))


def facts(pairs: Sequence[tuple[str, Any]]) -> Section:
    """Named values in two columns, as a statsmodels summary opens. None is left out."""
    cells = [(f"{name}:", *_texts([x])) for name, x in pairs if x is not None]
    half = (len(cells) + 1) // 2
    rows = [[*a, *b] for a, b in zip(cells[:half], [*cells[half:], ("", "")], strict=False)]
    return Section(Grid((), rows, [True] * 4))


def _texts(column: Any) -> list[str]:
    """Numbers get four decimals, unless all are whole or halves, or too small for that."""
    if isinstance(column, PValues):
        return list(map(probability, *np.broadcast_arrays(*column)))
    values = np.asarray(column)
    if isinstance(column, pd.Index) or values.dtype.kind != "f":
        return list(map(str, column))
    finite = np.abs(values[np.isfinite(values)])
    halves = not (2 * finite % 1).any()
    if halves or _ROUNDING_ERROR < finite.max() < _SMALL:
        return list(map(compact, values))
    return list(map(number, values))


def table(title: str, columns: Mapping[str, Any] | Sequence[Any], rest: str = "") -> Section:
    """``columns`` go by heading, or are pairs of the two. Labels and words are set to the left."""
    head, values = zip(*(columns.items() if isinstance(columns, Mapping) else columns), strict=True)
    left = [isinstance(x, pd.Index) or isinstance(next(iter(x), None), str) for x in values]
    rows = list(zip(*map(_texts, values), strict=True))
    return Section(Grid(list(map(str, head)), rows, left, title), rest)
