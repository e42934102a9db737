"""Clean records, sorted into blocks: what the rank model, the factorial and the ANOVA work on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace

import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, arrange
from pdnonpar._engine.ranks import block_ranks
from pdnonpar._errors import impossible
from pdnonpar._notes import Note, remark

from .columns.column import display_names
from .columns.factors import Factor, single_group
from .columns.response import Response
from .options import DataOptions
from .rankings import RANKINGS
from .records import Loss, Records


@dataclass(frozen=True, eq=False)
class Observations:
    """The response in the order of ``layout``, with the labels that its codes stand for.

    ``order`` has each observation's position among the records, and ``record_rows`` each
    record's in the frame, whose labels are ``index``. ``declared`` and ``positional``
    are those of the treatments' `Factor`. ``display_names`` has, for the name that each variable
    goes by in frames, the one that a reader should see.
    """

    response: Response
    layout: Layout
    treatments: pd.Index
    declared: bool
    positional: bool
    blocks: pd.Index | None
    order: Array
    record_rows: Array | None
    index: pd.Index
    covariates: tuple[Response, ...]
    losses: tuple[Loss, ...]
    notes: tuple[Note, ...]
    options: DataOptions
    display_names: dict[str, str]
    block_noun: str = "block"

    @classmethod
    def of(cls, records: Records, treatment: Factor, options: DataOptions) -> Observations:
        """``treatment`` is the records' one factor, or else numbers their cells."""
        block = records.block or single_group(len(records))
        layout, order, block_order = arrange(treatment.codes, block.codes, len(treatment.labels))
        if not layout.replicates.all():
            raise impossible(f"A level of {treatment.name!r} has no observations")
        block_name = f"{block.name} (block)" if block.name == treatment.name else block.name
        response = records.response.take(order)
        variables = treatment, response, *records.factors, *records.blocks, *records.covariates
        return cls(
            response if options.ascending else response.negated(),
            layout,
            treatment.index,
            treatment.declared,
            treatment.positional,
            block.labels.take(block_order).rename(block_name) if records.blocks else None,
            order,
            records.rows,
            records.index,
            tuple(covariate.take(order) for covariate in records.covariates),
            records.losses,
            (*_response_notes(response, options), *records.notes),
            options.applied(),
            {block_name: block.display} | display_names(*variables),
        )

    def noted(self, notes: Iterable[Note]) -> Observations:
        return replace(self, notes=(*self.notes, *notes))

    @property
    def rows(self) -> Array:
        """Each observation's position in the user's frame; for merged repeats, the first one's."""
        return self.order if self.record_rows is None else self.record_rows[self.order]

    @property
    def treatment_name(self) -> str:
        return str(self.treatments.name)

    @property
    def facts(self) -> list[tuple[str, str]]:
        """The names of the response, treatment and block, for the head of a summary."""
        names = [("Response", self.response.name), ("Treatment", self.treatment_name)]
        if self.blocks is not None:
            names.append((self.block_noun.title(), str(self.blocks.name)))
        return names

    @property
    def recorded(self) -> Response:
        """The response as the user gave it, whatever ``ascending`` is."""
        return self.response if self.options.ascending else self.response.negated()

    @property
    def ordered(self) -> bool:
        """Whether the treatments are to be shown in their order, and not by effect."""
        return (self.declared and not self.positional) or len(self.treatments) <= 2

    def ranks(self) -> tuple[Array, Array]:
        """Midranks within blocks, and whether each block has ties."""
        tolerance = self.options.tie_tolerance
        return block_ranks(self.layout, *self.response.to_rank(tolerance), tolerance)


def _response_notes(response: Response, options: DataOptions) -> list[Note]:
    notes, name = [], response.name
    if not options.ascending:
        text = (
            f"ascending=False negates {name!r}: a positive difference or a rise means less of it."
        )
        notes.append(remark("direction", text))
    if response.stepped:
        notes += response.scale_notes()
    if options.tie_tolerance or RANKINGS[options.ranking].uses_values:
        notes += response.rounding_notes()
    return notes
