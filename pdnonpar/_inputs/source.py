"""The rows of the user's frame that an analysis uses, and the columns that it can name."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_list_like

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError, FormulaError, show
from pdnonpar._notes import Note

from .checks.misread_files import misread, unknown_column
from .columns.column import Column, shape_of, unwrapped
from .columns.frequencies import read_counts
from .columns.subset import selected_rows
from .options import DataOptions


class Source:
    """``rows`` are the positions that ``subset`` selects and whose ``counts`` are not zero.

    Either is None where it changes nothing. Every column that comes from here has those rows
    alone. ``notes`` collects what the reading of terms has to say.
    """

    def __init__(self, frame: pd.DataFrame, options: DataOptions) -> None:
        if not isinstance(frame, pd.DataFrame):
            raise DesignError(
                f"The data must be a pandas DataFrame, not {type(frame).__name__}. "
                "Wrap them in pd.DataFrame(...)."
            )
        if not len(frame):
            raise DesignError(
                "The frame has no rows. Check the filter or the file that it came from."
                + misread(frame)
            )
        self.frame, self.options = frame, options
        self.notes: list[Note] = []
        self.rows = selected_rows(frame, options.subset)
        self.counts: Array | None = None
        self.counts_label: Hashable = None
        if options.freq_weights is not None:
            self._count(self._weights(options.freq_weights))

    def _weights(self, given: Any) -> Column:
        is_tuple_label = isinstance(given, tuple) and pd.api.types.is_hashable(given)
        if np.isscalar(given) or (is_tuple_label and given in self):
            return self.whole_column(given)
        if shape_of(given) != (len(self.frame),):
            raise DesignError(
                "freq_weights must be a column's name, or one count for each of the "
                f"{len(self.frame):,} rows."
            )
        values = unwrapped(self.aligned("freq_weights", given))
        return Column("freq_weights", values, label=self._label_of(values))

    def _label_of(self, counts: pd.Series) -> Hashable:
        """The column that these counts were taken from, with its name or without."""
        frame = self.frame
        if counts.dtype.kind not in "iuf" or not frame.columns.is_unique:
            return None
        numbers = counts.to_numpy(float, na_value=np.nan)
        # Counts mostly stand last. Equal counts could match any constant column by chance.
        unnamed = [*frame.columns[-1:], *frame.columns[:50]] if counts.nunique() > 1 else []
        for label in [counts.name] if counts.name in frame.columns else unnamed:
            column = frame[label]
            if column.dtype.kind in "iuf" and np.array_equal(
                column.to_numpy(float, na_value=np.nan), numbers, equal_nan=True
            ):
                return label
        return None

    def _count(self, weights: Column) -> None:
        rows = np.arange(len(self.frame)) if self.rows is None else self.rows
        weights = weights.take(rows)
        empty = weights.values.isna().to_numpy().copy()
        if empty.any():
            empty[empty] = self.frame.iloc[rows[empty]].isna().all(axis=1)
        counts = np.ones(len(rows))  # an empty row counts once, and goes for its missing values
        counts[~empty] = read_counts(weights.take(np.flatnonzero(~empty)))
        self.rows, self.counts = rows[counts > 0], counts[counts > 0]
        self.counts_label = weights.label

    def __contains__(self, label: Any) -> bool:
        return label in self.frame.columns or (
            label is not None and label in self.frame.index.names
        )

    def whole_column(self, label: Hashable) -> Column:
        """The column or index level with exactly this label, in every row of the frame."""
        frame = self.frame
        if not pd.api.types.is_hashable(label):
            raise FormulaError(
                f"Expected a column label, got {type(label).__name__}. To pass the values "
                "themselves, use pnp.RankModel(endog, treatment, block)."
            )
        if label not in self:
            raise unknown_column(frame, label)
        if label in frame.columns:
            values = frame[label]
        else:
            values = pd.Series(frame.index.get_level_values(label), frame.index)
        if isinstance(values, pd.DataFrame):
            raise FormulaError(
                f"The frame has {values.shape[1]} columns under the name {show(label)}. "
                "Rename them, or keep one."
            )
        return Column(str(label), unwrapped(values), label=label)

    def column(self, label: Hashable) -> Column:
        return self.whole_column(label).take(self.rows)

    def columns(self, labels: Any) -> list[Column]:
        """Those for one label, for a list of labels, or none for None."""
        if labels is None:
            return []
        return [self.column(label) for label in (labels if isinstance(labels, list) else [labels])]

    def covariates(self) -> list[Column]:
        given = self.options.covariates
        if isinstance(given, pd.Series | pd.DataFrame):
            raise FormulaError("covariates= takes names of columns, such as covariates=['age'].")
        one = not is_list_like(given) or (isinstance(given, tuple) and given in self)
        return self.columns(given if one else list(given))

    def named(self, text: str) -> Column | None:
        """The column that a term names, bare or in backticks."""
        if text in self:
            return self.column(text)
        return self.column(text[1:-1]) if re.fullmatch("`[^`]*`", text) else None

    def aligned(self, text: str, value: Any, index: pd.Index | None = None) -> pd.Series:
        """Values from elsewhere, as a Series on this index, by default the frame's."""
        index = self.frame.index if index is None else index
        if isinstance(value, pd.Series) and len(value) == len(index):
            if value.index.equals(index):
                return value
            if index.is_unique and value.index.is_unique and index.isin(value.index).all():
                return value.reindex(index)
            raise DesignError(
                f"The index of {text!r} differs from the frame's. Align the two, or use "
                ".to_numpy() to match them by position."
            )
        if (shape := shape_of(value)) != (len(index),):
            if text.isidentifier() or text.isdigit():
                raise unknown_column(self.frame, text)
            raise FormulaError(
                f"The term {text!r} must give one value for each of the {len(index)} rows, but "
                f"its shape is {'ragged' if shape is None else shape}."
            )
        return pd.Series(value, index=index)
