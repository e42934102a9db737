"""The places that each treatment may hold, from the verdicts on all pairs."""

from __future__ import annotations

import graphlib

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._errors import DesignError

from .family import Family
from .joint_ranks import JointRanks, uneven_layout_notes
from .wilcoxon import wilcoxon_call


def rank_intervals(family: Family) -> pd.DataFrame:
    """If no verdict is wrong, no interval is: so they hold at the family's own level."""
    _check_error_control(family)
    pairs, n = family.pairs, len(family.pairs.levels)
    declared = family.reject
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
    return frame.astype(dict.fromkeys(frame.dropna(axis=1), np.int64))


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
        if isinstance(pairs, JointRanks) and pairs.fit.layout.has_fixed_blocks:
            way_out = "pairwise('brunner-munzel')"
        elif isinstance(pairs, JointRanks) and uneven_layout_notes(pairs.fit, family.alpha):
            way_out += ". If the gaps are failed runs, fit with missing='lowest' (or 'highest')"
        elif pairs.procedure == "conover":
            way_out = "pairwise('nemenyi')"
        raise DesignError(f"{needs}. {weak[0].paper} Use {way_out}.")
    if not pairs.single_step and (p_adjust is None or "fdr" in p_adjust):
        raise DesignError(f"{needs}, and p_adjust={p_adjust!r} does not. Use p_adjust='holm'.")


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
