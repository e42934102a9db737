"""The rows that every analysis starts from: a response, labels and counts."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import FormulaError, show
from pdnonpar._notes import Note

from .checks.counts import repeated_block_notes, unused_count_notes
from .checks.labels import blank_label_notes, label_notes
from .checks.margins import melted_margin_notes
from .columns.column import Column
from .columns.factors import Factor, read_factor, read_factors, single_group
from .columns.frequencies import repeated
from .columns.response import Response, read_covariate, read_response
from .source import Source


@dataclass(frozen=True, eq=False)
class Loss:
    """Rows that were dropped: why, how many, and how many of each label of the first factor.

    ``reason`` is for a paper, and ``detail`` tells the user where to look. ``nobs`` counts the
    observations that the records stood for.
    """

    reason: str
    detail: str
    n_records: int
    nobs: int
    by_label: Counter[Any]


@dataclass(frozen=True, eq=False)
class Records:
    """The combinations of ``factors`` are the cells. ``blocks`` run from the largest down.

    ``rows`` are positions in the user's frame, whose ``index`` names them in messages; None is
    every row in turn, and -1 a blank that has no row.
    ``counts`` say how often each record occurs, and ``n_merged`` how many rows ``aggregate``
    made it from.
    """

    response: Response
    factors: tuple[Factor, ...]
    blocks: tuple[Factor, ...]
    index: pd.Index
    rows: Array | None = None
    counts: Array | None = None
    n_merged: Array | None = None
    covariates: tuple[Response, ...] = ()
    notes: tuple[Note, ...] = ()
    losses: tuple[Loss, ...] = ()

    def __len__(self) -> int:
        return len(self.response.keys)

    @property
    def block(self) -> Factor | None:
        return self.blocks[-1] if self.blocks else None

    def row_label(self, at: int) -> str:
        return show(self.index[at if self.rows is None else self.rows[at]])

    def take(self, at: Array) -> Records:
        return replace(
            self,
            response=self.response.take(at),
            factors=tuple(factor.take(at) for factor in self.factors),
            blocks=tuple(block.take(at) for block in self.blocks),
            rows=at if self.rows is None else self.rows[at],
            counts=None if self.counts is None else self.counts[at],
            n_merged=None if self.n_merged is None else self.n_merged[at],
            covariates=tuple(covariate.take(at) for covariate in self.covariates),
        )

    def expanded(self) -> Records:
        """With each record as often as it occurs."""
        if self.counts is None:
            return self
        return replace(self, counts=None).take(repeated(np.arange(len(self)), self.counts))

    def used(self) -> Records:
        """Without the labels that no record has."""
        factors, blocks = (
            tuple(map(Factor.used, self.factors)),
            tuple(map(Factor.used, self.blocks)),
        )
        return replace(self, factors=factors, blocks=blocks)

    def noted(self, *notes: Note) -> Records:
        return replace(self, notes=(*self.notes, *notes))

    def without(self, flags: Array, reason: str, detail: str = "") -> Records:
        """The only way to drop records, so that none goes without a word."""
        if not flags.any():
            return self
        gone = np.flatnonzero(flags)
        sizes = self.n_merged if self.counts is None else self.counts
        sizes = np.ones(len(gone)) if sizes is None else sizes[gone]
        by_label = self.factors[0].take(gone).tally(sizes)
        losses = *self.losses, Loss(reason, detail, len(gone), int(sizes.sum()), by_label)
        return replace(self.take(np.flatnonzero(~flags)), losses=losses)


def read_records(
    source: Source,
    response: Column,
    factors: Sequence[list[Column]],
    blocks: Sequence[list[Column]],
    read: Callable[[Column], Response] = read_response,
) -> Records:
    """Each factor or block is a list of the columns whose labels it joins; none, if absent."""
    covariates = source.covariates()
    check_roles([response, *covariates], factors, blocks)
    treatments = read_factors([columns for columns in factors if columns], source.options.levels)
    block_factors = tuple(read_factor(columns) for columns in blocks if columns)
    values = read(response)
    notes = [*source.notes, *label_notes(treatments, block_factors, source.counts is not None)]
    notes += blank_label_notes(values, treatments, block_factors)
    notes += unused_count_notes(source, values, [*treatments, *block_factors])
    if len(block_factors) == 1 and treatments:
        notes += repeated_block_notes(source, values, treatments, block_factors[0])
        notes += melted_margin_notes(values, treatments[0], block_factors[0])
    return Records(
        values,
        treatments or (single_group(len(values.keys)),),
        block_factors,
        source.frame.index,
        source.rows,
        source.counts,
        covariates=tuple(map(read_covariate, covariates)),
        notes=tuple(notes),
    )


def check_roles(
    responses: list[Column], factors: Sequence[list[Column]], blocks: Sequence[list[Column]]
) -> None:
    """Refuse a column in two roles. A treatment may be part of a joined block's name."""
    whole_blocks = [columns for columns in blocks if len(columns) == 1]
    alone = [column.identity for column in chain(responses, *factors, *whole_blocks)]
    in_blocks = [column.identity for column in chain(*blocks)]
    twice = [label for label in alone if alone.count(label) > 1]
    twice += [column.identity for column in responses if column.identity in in_blocks]
    if twice:
        raise FormulaError(
            f"{show(twice[0])} is given in two roles. The response, the treatment, the block and "
            "any covariates must be different columns."
        )
