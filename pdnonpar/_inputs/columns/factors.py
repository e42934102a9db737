"""A column of labels as integer codes, in the order that the treatments are meant to have."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._errors import DesignError, FormulaError, listing, show

from .column import Column, Named
from .response import Response

MAX_TREATMENTS = 5000


@dataclass(frozen=True, eq=False)
class Factor(Named):
    """Codes into ``labels``, -1 where missing.

    ``declared`` says that their order is meant, and ``positional`` that it is only that of a wide
    frame's columns, which is no reason to volunteer trends.
    """

    codes: Array
    labels: pd.Index
    declared: bool = False
    positional: bool = False

    @property
    def gaps(self) -> Array:
        return self.codes < 0

    @property
    def index(self) -> pd.Index:
        """The labels under the factor's name."""
        return self.labels.rename(self.name)

    @cached_property
    def sizes(self) -> Array:
        """The number of rows of each label."""
        return np.bincount(self.codes + 1, minlength=len(self.labels) + 1)[1:]

    def take(self, rows: Array) -> Factor:
        return replace(self, codes=self.codes[rows])

    def tally(self, weights: Array) -> Counter[Any]:
        """The sum of these whole weights for each label."""
        totals = np.bincount(self.codes + 1, weights)[1:].astype(np.int64)
        return Counter(dict(zip(self.labels, totals, strict=False)))

    def as_response(self) -> Response:
        keys = np.where(self.gaps, np.nan, self.codes)
        return Response(
            self.name, keys, "label", categories=tuple(self.labels), display=self.display
        )

    def used(self) -> Factor:
        """Without the labels that no row has."""
        seen = np.zeros(len(self.labels) + 1, dtype=bool)
        seen[self.codes] = True
        return self if seen[:-1].all() else self.reordered(np.flatnonzero(seen[:-1]))

    def reordered(self, order: Array) -> Factor:
        """With the labels at these positions, in this order; other rows become missing."""
        position = np.full(len(self.labels) + 1, -1)
        position[order] = np.arange(len(order))
        return replace(self, codes=position[self.codes], labels=self.labels[order])

    def with_levels(self, levels: Iterable[Any]) -> Factor:
        position = {label: i for i, label in enumerate(self.labels)}
        if absent := [level for level in levels if level not in position]:
            raise DesignError(
                f"levels names {listing(absent)}, which {self.name!r} does not have. "
                f"Its labels are {listing(self.labels, 12)}."
            )
        order = [position[level] for level in levels]
        if len(order) < len(position):
            raise DesignError(
                f"levels omits {listing(self.labels.delete(order))} of {self.name!r}. List every "
                "label, or filter those rows out first."
            )
        return replace(self.reordered(np.array(order, dtype=int)), declared=True, positional=False)

    def check_size(self, role: str = "treatment") -> None:
        if len(self.labels) > MAX_TREATMENTS:
            raise DesignError(
                f"{self.name!r} has {len(self.labels):,} distinct values, and the limit is "
                f"{MAX_TREATMENTS:,} {role}s, since their covariance is a dense matrix. Is it an "
                "ID, a block or a measurement? The formula is 'response ~ treatment | block'."
            )


def check_compared(treatments: pd.Index) -> None:
    if len(treatments) < 2:
        raise DesignError(
            f"{treatments.name!r} has only one treatment, {listing(treatments)}, so there is "
            "nothing to compare. Check the column, and any filter on the rows."
        )


def single_group(n: int) -> Factor:
    return Factor("1", np.zeros(n, dtype=np.intp), pd.Index([1]), True)


def filled_cells(factors: Sequence[Factor]) -> tuple[list[Factor], Array]:
    """Each factor with a code for each combination that occurs, and each row's combination.

    The last factor runs fastest. No label may be missing.
    """
    cells, cell, _ = distinct_rows(np.column_stack([factor.codes for factor in factors]))
    return [replace(f, codes=codes) for f, codes in zip(factors, cells.T, strict=True)], cell


def words_and_numbers(label: Any) -> list[Any]:
    """Text and numbers in turn, by which T2 comes before T10: ['t', 2.0, '']."""
    parts = re.split(r"(\d+(?:\.\d+)?)", str(label).casefold())
    return [float(part) if i % 2 else part for i, part in enumerate(parts)]


def _encode(column: Column) -> Factor:
    values, name = column.values, column.name
    dtype = values.dtype
    if isinstance(dtype, pd.CategoricalDtype):
        codes = values.array.codes.astype(np.intp)
        factor = Factor(name, codes, dtype.categories, bool(dtype.ordered)).used()
        factor = replace(factor, labels=_plain(factor.labels))
        filled = _filled(factor.labels)
        return factor if len(filled) == len(factor.labels) else factor.reordered(filled)
    if isinstance(dtype, np.dtype) and dtype.kind == "i":
        whole = values.to_numpy()
        low, high = int(whole.min()), int(whole.max())
        if high - low <= 2 * len(whole):  # no hashing: several times faster on long frames
            codes = np.subtract(whole, low, dtype=np.intp)
            return Factor(name, codes, pd.Index(low + np.arange(high - low + 1)), True).used()
    try:
        codes, labels = pd.factorize(values)
    except (TypeError, NotImplementedError):
        raise DesignError(
            f"{name!r} holds lists or other values that cannot be labels. Convert it with "
            ".astype(str)."
        ) from None
    return _sorted(Factor(name, codes, _plain(labels)))


def _plain(labels: pd.Index) -> pd.Index:
    """Labels of a NumPy type, whatever stored them; 1.0 read beside a gap is the label 1."""
    if not isinstance(labels.dtype, np.dtype) and labels.dtype == "string":
        return labels
    if labels.dtype.kind == "f" and labels.dtype.itemsize == 4:  # as the decimals that they print
        labels = pd.Index(labels.to_numpy(np.float32).astype(str).astype(float))
    elif labels.dtype.kind == "O" or not isinstance(labels.dtype, np.dtype):
        labels = pd.Index(labels.tolist(), tupleize_cols=False)
    if labels.dtype.kind == "f":
        values = labels.to_numpy()
        if ((values == np.rint(values)) & (np.abs(values) < 2**53)).all():
            return labels.astype(np.int64)
    return labels


def _is_text(labels: pd.Index) -> bool:
    return labels.inferred_type in ("string", "mixed", "mixed-integer", "bytes", "unknown-array")


def _filled(labels: pd.Index) -> Array:
    """The positions of the labels that are not blank."""
    if not _is_text(labels):
        return np.flatnonzero(~labels.isna())
    text = labels if labels.inferred_type == "string" else pd.Index(list(map(str, labels)))
    return np.flatnonzero(np.asarray(text.str.strip() != "", dtype=bool))


def _sorted(factor: Factor) -> Factor:
    labels = factor.labels
    if not _is_text(labels):
        try:
            order = labels.argsort()
            return replace(factor.reordered(order[~labels.isna()[order]]), declared=True)
        except TypeError:  # such as times with and without a zone
            pass
    filled = _filled(labels)
    if len(labels) <= MAX_TREATMENTS:  # more can only be blocks, whose order changes no result
        keys = [(words_and_numbers(label), str(label)) for label in labels.tolist()]
        filled = np.array(sorted(filled, key=keys.__getitem__), dtype=np.intp)
    return factor.reordered(filled)


def read_factors(factors: Sequence[list[Column]], levels: Any) -> tuple[Factor, ...]:
    """In the order that ``levels=`` gives: for the one factor, or as a dict by column."""
    names = [c.identity for columns in factors for c in columns]
    if isinstance(levels, dict):
        if unknown := [name for name in levels if name not in names]:
            raise DesignError(
                f"levels names {listing(unknown)}, but the factors are {listing(names) or 'none'}."
            )
        factors = [
            [
                replace(column, levels=levels.get(column.identity) or column.levels)
                for column in part
            ]
            for part in factors
        ]
    found = tuple(map(read_factor, factors))
    if not isinstance(levels, tuple):
        return found
    if len(found) != 1:
        example = f"levels={{{show(names[0])}: [...]}}" if names else "C(x, levels=[...])"
        raise FormulaError(
            f"A list of levels orders one factor, and there are {len(found)}. Write {example}."
        )
    return (found[0].with_levels(levels),)


def read_factor(columns: Sequence[Column]) -> Factor:
    """The labels of one column, or the combinations of several."""
    factors = [
        _encode(column) if column.levels is None else _encode(column).with_levels(column.levels)
        for column in columns
    ]
    if len(factors) == 1:
        return replace(factors[0], display=columns[0].display)
    table = np.column_stack([factor.codes for factor in factors])
    present = (table >= 0).all(axis=1)
    codes = np.full(len(table), -1)
    cells = table[:0]
    if present.any():
        cells, codes[present], _ = distinct_rows(table[present])
    parts = [factor.labels[cell].tolist() for factor, cell in zip(factors, cells.T, strict=True)]
    return joined_factor(columns, codes, joined_labels(list(zip(*parts, strict=True))))


def joined_labels(combinations: Collection[tuple[Any, ...]]) -> pd.Index:
    """Each as text with colons, and with quotes if two would otherwise read alike."""
    labels = pd.Index([":".join(map(str, each)) for each in combinations])
    return labels if labels.is_unique else pd.Index([":".join(map(repr, c)) for c in combinations])


def joined_factor(parts: Sequence[Named], codes: Array, labels: pd.Index) -> Factor:
    name, display = ":".join(part.name for part in parts), ":".join(part.display for part in parts)
    return Factor(name, codes, labels, display=display)
