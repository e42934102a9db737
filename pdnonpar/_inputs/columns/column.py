"""A column of the user's data, stored in one of the few ways that later steps know."""

from __future__ import annotations

from collections.abc import Hashable, Set
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_hashable

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, show


@dataclass(frozen=True, eq=False)
class Named:
    """``name`` is for frames and messages, as the user wrote it. ``display`` is for a reader.

    They differ only for a formula's term, whose ``display`` has no C(), Q(), I() or backticks.
    """

    name: str
    display: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "display", self.display or self.name)


def display_names(*variables: Named) -> dict[str, str]:
    return {variable.name: variable.display for variable in variables}


@dataclass(frozen=True, eq=False)
class Column(Named):
    """Values with the name to report them by.

    ``categorical`` says that it stands in ``C()``, and ``levels`` come from ``C(x, levels=...)``.
    ``operands`` are the columns of a plain sum or difference, which decide how far rounding may
    have moved it; ``stepped`` says that it counts steps between ordered categories. ``label`` is
    the frame's column, if it is no more than that.
    """

    values: pd.Series
    levels: tuple[Any, ...] | None = None
    operands: tuple[pd.Series, ...] = ()
    stepped: bool = False
    label: Hashable = None
    categorical: bool = False

    @property
    def identity(self) -> Hashable:
        """The same for x and C(x)."""
        return self.name if self.label is None else self.label

    def take(self, rows: Array | None) -> Column:
        if rows is None:
            return self
        operands = tuple(operand.iloc[rows] for operand in self.operands)
        return replace(self, values=self.values.iloc[rows], operands=operands)


def shape_of(value: Any) -> tuple[int, ...] | None:
    try:
        return np.shape(value)
    except (ValueError, TypeError):
        return None


def unwrapped(values: pd.Series) -> pd.Series:
    """A sparse column as a dense one, and an Arrow dictionary as the categorical that it is."""
    dtype = values.dtype
    if isinstance(dtype, pd.SparseDtype):
        return pd.Series(np.asarray(values), values.index, name=values.name)
    if isinstance(dtype, pd.ArrowDtype) and hasattr(dtype.pyarrow_dtype, "index_type"):
        chunks = values.array.__arrow_array__()
        labels = pd.Series([x for chunk in chunks.chunks for x in chunk.dictionary.to_pylist()])
        categories = labels.dropna().unique()
        codes = pd.Index(categories).get_indexer(chunks.to_pylist())
        found = pd.Categorical.from_codes(codes, categories, dtype.pyarrow_dtype.ordered)
        return pd.Series(found, values.index, name=values.name)
    return values


def is_ordinal(dtype: Any) -> bool:
    """Whether only the order of the categories counts: rising numbers count by their values."""
    if not (isinstance(dtype, pd.CategoricalDtype) and dtype.ordered):
        return False
    return not (dtype.categories.dtype.kind in "fiu" and dtype.categories.is_monotonic_increasing)


def ordered_labels(name: str, given: Any) -> tuple[Any, ...]:
    """Labels that the user listed in an order that matters."""
    # The keys of a dict are a Set too, but they keep their order.
    in_order = isinstance(given, type({}.keys())) or not isinstance(given, str | bytes | Set)
    labels = tuple(given) if in_order and np.iterable(given) else None
    if labels is None or not is_hashable(labels):
        raise DesignError(
            f"{name} must be a flat list of labels, in order: write [a, b, c]. A set has no order."
        )
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise DesignError(f"{name} names {show(twice)} twice. List each label once.")
    if any(pd.isna(label) is True for label in labels):
        raise DesignError(f"{name} has a missing value among its labels. Leave it out.")
    return labels
