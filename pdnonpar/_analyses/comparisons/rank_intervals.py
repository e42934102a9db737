"""The places that each treatment may hold, from the verdicts on all pairs."""

from __future__ import annotations

import graphlib

import numpy as np
import pandas as pd
from scipy.special import chdtri, stdtrit

from pdnonpar._analyses.scoring.fit import strata_notes
from pdnonpar._engine import Array
from pdnonpar._engine.pair_counts import slots_of, tie_cubes
from pdnonpar._engine.superiority import of_groups
from pdnonpar._errors import DesignError, listing
from pdnonpar._notes import Note, warning

from .family import Family
from .joint_ranks import JointRanks, uneven_layout_notes
from .wilcoxon import wilcoxon_call

_OWN_SPREADS = ("brunner-munzel", "relative-effects")


def rank_intervals(family: Family) -> tuple[pd.DataFrame, list[Note]]:
    """If no verdict is wrong, no interval is: so they hold at the family's own level."""
    _check_error_control(family)
    pairs, n = family.pairs, len(family.pairs.levels)
    doubtful = _rests_on_equal_spreads(family)
    declared = family.reject & ~doubtful
    above = family.direction[declared] > 0
    first, second = pairs.first[declared], pairs.second[declared]
    high, low = np.where(above, first, second), np.where(above, second, first)
    _check_no_cycle(pairs.labels, high, low)
    rank = pd.DataFrame(pairs.effects.round(10).reshape(-1, n)).rank(axis=1, method="min")
    frame = pd.DataFrame({"rank": rank.to_numpy().ravel()}, pairs.index.copy())
    # A level of by may lack some levels, as where varieties are nested in groups.
    present = ~np.isnan(pairs.effects)
    present[pairs.first] = present[pairs.second] = True
    last = present.reshape(-1, n).sum(axis=1).repeat(n)
    frame["lower"] = np.fmin(frame["rank"], 1 + np.bincount(high, minlength=len(frame)))
    frame["upper"] = np.fmax(frame["rank"], last - np.bincount(low, minlength=len(frame)))
    frame = frame[present]
    frame = frame.astype(dict.fromkeys(frame.dropna(axis=1), np.int64))
    if not doubtful.any():
        return frame, []
    names = listing(map(pairs.name, np.flatnonzero(doubtful).tolist()), 6, quote=False)
    way_out = "pairwise('brunner-munzel')"
    if pairs.matched:
        way_out = wilcoxon_call(pairs.data)
    text = (
        f"The rank intervals leave out the verdict on {names}: it rests on equal spreads, and "
        f"these treatments' spreads differ. df.blocks.fit(...).{way_out} does not assume that."
    )
    return frame, [warning("spreads", text)]


def _check_error_control(family: Family) -> None:
    pairs, p_adjust = family.pairs, family.p_adjust
    if pairs.control is not None or pairs.side:
        raise DesignError(
            "Rank intervals need two-sided comparisons of all pairs. Leave out control= and "
            "alternative=."
        )
    needs = "Rank intervals need comparisons that control the familywise error"
    if weak := [note for note in family.procedure_notes() if note.kind == "error control"]:
        way_out = wilcoxon_call(pairs.data)
        if isinstance(pairs, JointRanks) and strata_notes(pairs.fit):
            way_out = "pairwise('brunner-munzel')"
        elif isinstance(pairs, JointRanks) and uneven_layout_notes(pairs.fit, family.alpha):
            way_out += ". If the gaps are failed runs, fit with missing='lowest' (or 'highest')"
        elif pairs.procedure == "conover":
            way_out = "pairwise('nemenyi')"
        raise DesignError(f"{needs}. {weak[0].paper} Use {way_out}.")
    if not pairs.single_step and (p_adjust is None or "fdr" in p_adjust):
        raise DesignError(f"{needs}, and p_adjust={p_adjust!r} does not. Use p_adjust='holm'.")


def _rests_on_equal_spreads(family: Family) -> Array:
    """The rejected pairs that vary clearly more than their test assumes.

    A treatment of wide spread is declared different up to three times too often if its group is
    small, or its scores are not ranks. Such a pair counts only if its own variance confirms it.
    """
    pairs, data, reject = family.pairs, family.pairs.data, family.reject
    layout, t, doubtful = data.layout, len(pairs.labels), np.zeros_like(reject)
    if pairs.procedure in _OWN_SPREADS or not np.array_equal(pairs.codes(), layout.treatment):
        return doubtful
    u, v = pairs.first[reject], pairs.second[reject]
    m, n = layout.replicates[[u, v]] * 1.0
    raw = data.options.ranking == "none" or pairs.in_response_units
    raw = raw and pairs.procedure not in ("wilcoxon", "steel-dwass")
    if data.blocks is None:
        own = pd.Series(data.response.numbers().values).groupby(layout.treatment).var().to_numpy()
        of_means = own[u] / m + own[v] / n
        if raw:
            diff, variance = family.found.diff[reject], of_means
            pooled = np.average(np.nan_to_num(own), weights=layout.replicates)
            limit = 1.2 * pooled * (1 / m + 1 / n)
        else:
            # A small, wide group that falls to one side by chance shows its spread only as values.
            wide = of_means > 1.2 * (own[u] / n + own[v] / m)
            ranks = data.ranks()[0]
            share = of_groups(layout, ranks).take(u, v)
            diff, variance = share.estimate - 0.5, share.variance
            cubes = tie_cubes(layout.treatment[None], slots_of(ranks)[None], t)[0, u, v]
            limit = 1.2 * ((m + n) ** 3 - cubes) / (12 * m * n * (m + n) * (m + n - 1)) * ~wide
    elif raw and layout.uniform and pairs.matched:
        values = data.response.numbers().values.reshape(-1, t)
        own = np.cov((values - values.mean(axis=1, keepdims=True)).T) / len(values)
        diff, variance = family.found.diff[reject], own[u, u] + own[v, v] - 2 * own[u, v]
        limit = 2 * own.trace() / (t - 1) * chdtri(n - 1, 0.01) / (n - 1)
    else:
        return doubtful
    critical = -stdtrit(np.maximum(np.minimum(m, n) - 1, 1), family.alpha / (2 * len(reject)))
    doubtful[reject] = (variance > limit) & (diff**2 < critical**2 * variance)
    return doubtful


def _check_no_cycle(labels: pd.Index, high: Array, low: Array) -> None:
    order: graphlib.TopologicalSorter[int] = graphlib.TopologicalSorter()
    for winner, loser in zip(high.tolist(), low.tolist(), strict=True):
        order.add(loser, winner)
    try:
        order.prepare()
    except graphlib.CycleError as error:
        cycle = " > ".join(str(labels[i]) for i in error.args[1])
        raise DesignError(
            f"The verdicts form a cycle, {cycle}, so no order of the treatments agrees with them. "
            "Report the pairs themselves, with the wins and losses of effect_sizes()."
        ) from None
