"""From a design to the relative effects of its cells, with the checks that they need."""

from __future__ import annotations

import numpy as np

from pdnonpar._analyses.scoring.covariates import imbalance_notes
from pdnonpar._engine import Array
from pdnonpar._engine.adjusted_effects import AdjustedEffects
from pdnonpar._engine.layout import arrange
from pdnonpar._engine.pair_counts import slots_of
from pdnonpar._engine.ranks import midranks
from pdnonpar._engine.relative_effects import RelativeEffects
from pdnonpar._errors import DesignError, counted, listing
from pdnonpar._inputs.columns.response import Response
from pdnonpar._inputs.designs.factorial import Crossed
from pdnonpar._inputs.formulas.expansion import cell_name
from pdnonpar._inputs.observations import Observations
from pdnonpar._notes import Note, caution


def cell_effects(design: Crossed, weighted: bool) -> RelativeEffects:
    data = design.data
    slots = _slots(data.response, data.options.tie_tolerance)
    cells = RelativeEffects(data.layout.treatment, slots, design.unit, weighted)
    _check_replication(design, cells.n_units)
    if not np.ptp(slots):
        raise DesignError(
            f"The response {data.response.name!r} is constant, so there is nothing to rank. "
            "Check that this is the right column."
        )
    return _adjusted(cells, data) if data.covariates else cells


def _adjusted(cells: RelativeEffects, data: Observations) -> AdjustedEffects:
    slots = tuple(_slots(covariate, 0) for covariate in data.covariates)
    adjusted = AdjustedEffects(cells.cell, cells.slots, cells.unit, cells.weighted, slots)
    for covariate, effects in zip(data.covariates, adjusted.of_covariates, strict=True):
        if not effects.deviations.any():
            raise DesignError(
                f"The covariate {covariate.name!r} is constant within every cell, so the factors "
                "already account for it. Leave it out of covariates."
            )
    if (needed := adjusted.n_slopes + 2) > cells.df_between:
        raise DesignError(
            f"To adjust for {counted(len(slots), 'covariate')} this design needs at least "
            f"{needed + len(cells.group_sizes)} units, but it has {cells.group_sizes.sum()}. Leave "
            "some out of covariates."
        )
    return adjusted


def covariate_notes(design: Crossed, cells: RelativeEffects) -> list[Note]:
    """Whether the units' mean scores differ among the groups, or their scores among the cells."""
    if not isinstance(cells, AdjustedEffects):
        return []
    data = design.data
    scores = {x.name: of.scores for x, of in zip(data.covariates, cells.of_covariates, strict=True)}
    notes = imbalance_notes(data.layout, scores, str(data.treatments.name))
    if (np.abs(cells.effects - 0.5) > (1 - cells.weights) / 2 + 1e-9).any():
        text = (
            "The adjustment is linear, and took some relative effects beyond the range that "
            "unadjusted ones can have: those groups hardly overlap the others."
        )
        notes.append(caution("range", text, text))
    if (unit := cells.unit) is None or len(cells.group_sizes) == 1:
        return notes
    group = cells.groups[cells.cell[np.unique(unit, return_index=True)[1]]]
    layout, order, _ = arrange(group, 0 * group, len(cells.group_sizes))
    means = {name: (np.bincount(unit, x) / np.bincount(unit))[order] for name, x in scores.items()}
    between = ":".join(
        f.name for f, within in zip(design.factors, design.within, strict=True) if not within
    )
    return [*notes, *imbalance_notes(layout, means, between)]


def _slots(column: Response, tolerance: float) -> Array:
    keys, error = column.to_rank(tolerance)
    return slots_of(midranks(keys[None], None if error is None else error[None], tolerance)[0][0])


def _check_replication(design: Crossed, n_units: Array) -> None:
    if len(single := np.flatnonzero(n_units < 2)):
        names = (cell_name(design.factors, np.unravel_index(cell, design.shape)) for cell in single)
        unit = "row" if design.data.blocks is None else f"unit of {design.data.blocks.name!r}"
        raise DesignError(
            f"A cell needs two units for its variance, but there is a single {unit} in "
            f"{counted(len(single), 'cell')}: {listing(names, 4, quote=False)}. Drop the rows of a "
            "level, or use df.blocks.np_anova without the interaction."
        )
