"""How often, and by how much, one treatment's response exceeds another's."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import bdtr

from pdnonpar._analyses.samples.estimators import for_intervals, shift_ends
from pdnonpar._analyses.samples.statistics import Procedure
from pdnonpar._engine import Array
from pdnonpar._engine.intervals import Evidence
from pdnonpar._engine.layout import Layout, arrange
from pdnonpar._engine.nulls.choice import Inference
from pdnonpar._engine.nulls.law import bounded
from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._engine.pair_counts import observed_lower_counts
from pdnonpar._engine.pair_sums import middle_ranks
from pdnonpar._engine.ranks import EPSILON, Inexact, midranks, rounding_error
from pdnonpar._engine.superiority import Share, of_cells, of_trials
from pdnonpar._inputs.observations import Observations

from .pair_samples import Patterns, midpoints, pair_samples


def pair_effects(
    data: Observations,
    ranks: Array,
    first: Array,
    second: Array,
    alpha: float,
    inference: Inference,
    shifts: bool = True,
    fixed: bool = False,
) -> dict[str, Array]:
    """The columns of ``effect_sizes()``. Blocks are the independent units, unless ``fixed``."""
    layout, procedure = data.layout, Procedure(0, for_intervals(inference))
    lower = observed_lower_counts(layout, ranks)
    # The ranks are those of the negated response if it is ranked from the top.
    u, v = (first, second) if data.options.ascending else (second, first)
    n_higher, n_lower = lower[v, u], lower[u, v]
    n_pairs = layout.meetings(np.ones(layout.n_blocks))[u, v]
    counts = np.rint([n_higher, n_pairs - n_higher - n_lower, n_lower]).astype(np.int64)
    if fixed or layout.n_blocks == 1:
        procedure = replace(procedure, continuity=not fixed)
        share, test = _by_rank_sums(layout, ranks, u, v, procedure)
    else:
        share, test = _by_signs(layout, ranks, u, v, counts, procedure)
    columns = dict(zip(["n_higher", "n_tied", "n_lower"], counts, strict=True))
    columns["superiority"] = share.estimate
    columns["lower"], columns["upper"] = share.interval(alpha, test)
    if shifts and data.response.kind != "ordinal":
        procedure = Procedure(0, inference.divided(len(set(layout.replicates)) ** 2))
        shift, ends = _shifts(data, first, second, alpha, procedure, fixed)
        # A minority of infinite differences can give an infinite shift against the majority.
        shift[np.isinf(shift) & (np.sign(shift) != np.sign(share.estimate - 0.5))] = np.nan
        ends[:, np.isnan(shift)] = np.nan
        columns |= {"shift": shift, "shift_lower": ends[0], "shift_upper": ends[1]}
    return columns


def _by_signs(
    layout: Layout, ranks: Array, first: Array, second: Array, counts: Array, procedure: Procedure
) -> tuple[Share, Evidence]:
    """The superiorities over blocks, with the sign test of each pair that has no repeats."""
    share, n = of_trials(*counts), counts[0] + counts[2]
    deviations = counts[0] - n / 2
    if procedure.inference.approximates:
        pvalues = procedure.normal_tails(deviations, n / 4)
    else:
        pvalues = bounded(2 * bdtr(np.minimum(counts[0], counts[2]), n, 0.5))
    if layout.n_repeats:
        share = of_cells(layout, ranks, first, second, fixed=False)[0]
        held = layout.incidence().sign()
        pvalues[(held.T @ held).toarray()[first, second] < counts.sum(axis=0)] = np.nan
    return share, Evidence(pvalues, deviations / np.sqrt(np.maximum(n, 1) / 4))


def _by_rank_sums(
    layout: Layout, ranks: Array, first: Array, second: Array, procedure: Procedure
) -> tuple[Share, Evidence]:
    """The superiorities with each pair's rank-sum test, or in fixed blocks van Elteren's."""
    share, deviations, variances = of_cells(layout, ranks, first, second)
    pvalues, n_resamples = procedure.normal_tails(deviations, variances), np.zeros(len(first))
    patterns = Patterns(procedure)
    if patterns.wants((layout.replicates[first] + layout.replicates[second]).min()):
        places = ranks + layout.per_observation(np.cumsum(layout.sizes) - layout.sizes)
        tied = np.bincount(places.astype(np.intp)).max() > 1
        for samples in pair_samples(layout, False, first, second):
            rows = np.hstack([samples.first, samples.second])
            if not tied:  # all pairs of one shape have the same ranks
                rows = rows[:1]
            patterns.add(samples, midranks(np.sort(places[rows]), merging=True)[0])
    for pairs, law, (tails, _) in patterns.tails(deviations, variances):
        pvalues[pairs], n_resamples[pairs] = tails, law.n_resamples
    z = deviations / np.sqrt(np.where(variances > 0, variances, np.inf))
    return share, Evidence(pvalues, z, 0, n_resamples)


def _cell_means(layout: Layout, numbers: Inexact) -> tuple[Layout, Inexact]:
    starts = layout.cell_starts
    with np.errstate(invalid="ignore"):  # a cell with both infinities has no mean
        means = np.add.reduceat(numbers.values, starts) / layout.cell_sizes
    error = np.maximum.reduceat(numbers.error, starts) + rounding_error(means, 2 * EPSILON)
    cells, order, _ = arrange(layout.treatment[starts], layout.block[starts], layout.n_treatments)
    return cells, Inexact(means, error).take(order)


def _shifts(
    data: Observations, first: Array, second: Array, alpha: float, procedure: Procedure, fixed: bool
) -> tuple[Array, Array]:
    """Hodges-Lehmann estimates and intervals. Where blocks are the units, a cell gives its mean."""
    layout, numbers = data.layout, data.recorded.numbers()
    matched = layout.n_blocks > 1 and not fixed
    if matched and layout.n_repeats:
        layout, numbers = _cell_means(layout, numbers)
    found, ranks = np.full((3, len(first)), np.nan), {}
    with progress_bar("Shifts", len(first), procedure.inference.progress) as advance:
        for samples in pair_samples(layout, matched, first, second):
            shape = samples.first.shape[1] if samples.cells is None else samples.cells.tobytes()
            if shape not in ranks:
                ends = samples.interval_ranks(alpha, procedure)
                ranks[shape] = [*middle_ranks(samples.size), *ends]
            values = samples.values(numbers, data.options.tie_tolerance).values
            sums = samples.order_statistics(np.where(np.isnan(values), 0.0, values), ranks[shape])
            sums[np.isnan(values).any(axis=1)] = np.nan
            found[:, samples.pairs] = midpoints(sums), *sums[:, 2:].T
            advance(len(samples.pairs))
    return data.response.unless_blank(found[0]), shift_ends(found[1:], data)
