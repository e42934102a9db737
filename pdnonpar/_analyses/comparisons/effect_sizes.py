"""How often, and by how much, one treatment's response exceeds another's."""

from __future__ import annotations

import numpy as np

from pdnonpar._analyses.samples.estimators import shift_ends
from pdnonpar._analyses.samples.statistics import Procedure
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout, arrange
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.pair_counts import observed_lower_counts
from pdnonpar._engine.ranks import EPSILON, Inexact, rounding_error
from pdnonpar._engine.superiority import of_groups, of_repeats, of_trials
from pdnonpar._inputs.observations import Observations

from .pair_samples import midpoints, pair_samples


def pair_effects(
    data: Observations,
    ranks: Array,
    first: Array,
    second: Array,
    alpha: float,
    inference: Inference,
) -> dict[str, Array]:
    layout = data.layout
    lower = observed_lower_counts(layout, ranks)
    # The ranks are those of the negated response if it is ranked from the top.
    u, v = (first, second) if data.options.ascending else (second, first)
    counts = lower[v, u], lower[u, v]
    tied = layout.meetings(np.ones(layout.n_blocks))[u, v] - counts[0] - counts[1]
    if layout.n_blocks == 1:
        share = of_groups(layout, ranks).take(u, v)
    elif layout.n_repeats:
        share = of_repeats(layout, ranks).take(u, v)
    else:
        share = of_trials(counts[0], tied, counts[1])
    whole = np.rint([counts[0], tied, counts[1]]).astype(np.int64)
    columns = dict(zip(["n_higher", "n_tied", "n_lower"], whole, strict=True))
    columns["superiority"] = share.estimate
    columns["lower"], columns["upper"] = share.interval(alpha)
    if data.response.kind != "ordinal":
        procedure = Procedure(0, inference.divided(len(set(layout.replicates)) ** 2))
        shift, ends = _shifts(data, first, second, alpha, procedure)
        # Three infinite differences in ten carry the estimate away, whatever the others show.
        shift[np.isinf(shift) & (np.sign(shift) != np.sign(share.estimate - 0.5))] = np.nan
        ends[:, np.isnan(shift)] = np.nan
        columns |= {"shift": shift, "shift_lower": ends[0], "shift_upper": ends[1]}
    return columns


def _cell_means(layout: Layout, numbers: Inexact) -> tuple[Layout, Inexact]:
    starts = layout.cell_starts
    with np.errstate(invalid="ignore"):  # a cell with both infinities has no mean
        means = np.add.reduceat(numbers.values, starts) / np.diff(starts, append=layout.nobs)
    error = np.maximum.reduceat(numbers.error, starts) + rounding_error(means, 2 * EPSILON)
    cells, order, _ = arrange(layout.treatment[starts], layout.block[starts], layout.n_treatments)
    return cells, Inexact(means, error).take(order)


def _shifts(
    data: Observations, first: Array, second: Array, alpha: float, procedure: Procedure
) -> tuple[Array, Array]:
    """Hodges-Lehmann estimates and intervals; in blocks with repeats, of the cell means."""
    layout, numbers = data.layout, data.recorded.numbers()
    if layout.n_blocks > 1 and layout.n_repeats:
        layout, numbers = _cell_means(layout, numbers)
    found, ranks = np.full((3, len(first)), np.nan), {}
    with progress_bar("Shifts", len(first), procedure.inference.progress) as advance:
        for samples in pair_samples(layout, layout.n_blocks > 1, first, second):
            if (shape := (samples.first.shape[1], samples.second.shape[1])) not in ranks:
                ranks[shape] = samples.middle + samples.interval_ranks(alpha, procedure)
            values = samples.values(numbers, data.options.tie_tolerance).values
            sums = samples.order_statistics(np.where(np.isnan(values), 0.0, values), ranks[shape])
            sums[np.isnan(values).any(axis=1)] = np.nan
            found[:, samples.pairs] = midpoints(sums), *sums[:, 2:].T
            advance(len(samples.pairs))
    return data.response.unless_blank(found[0]), shift_ends(found[1:], data)
