"""Jonckheere's and Mack and Wolfe's tests, which count the pairs that are in a given order."""

from __future__ import annotations

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import kendalltau

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine import Array
from pdnonpar._engine.layout import Layout
from pdnonpar._engine.nulls.choice import Inference, asymptotic
from pdnonpar._engine.nulls.law import PValue, oriented
from pdnonpar._engine.nulls.normal import normal_tail
from pdnonpar._engine.nulls.normal_maximum import NormalMaximum
from pdnonpar._engine.nulls.pair_signs import PairSignNull
from pdnonpar._engine.nulls.permutation import PermutationNull
from pdnonpar._engine.pair_counts import observed_lower_counts, sign_covariance
from pdnonpar._errors import DesignError, check_alternative, check_choice, listing
from pdnonpar._inputs.checks.order import order_notes
from pdnonpar._inputs.contrasts import position_of
from pdnonpar._notes import Note, announce, caution, remark
from pdnonpar._output.formats import compact
from pdnonpar._output.notes import SPARSE

from .facts import jonckheere_facts, mack_wolfe_facts

_MAX_PEAKS = 100


class JonckheereResult(HypothesisResult):
    """The result of `RankResults.jonckheere`.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    J : float
        The number of pairs in rising order, ties as half.
    """

    J: float
    _columns = ("J",)


class MackWolfeResult(HypothesisResult):
    """The result of `RankResults.mack_wolfe`.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    A : float
        The number of pairs in the order of the peak or valley, ties as half.
    peak : label
        The treatment at the peak or valley, as given or as found.
    """

    A: float
    peak: Any
    _columns = ("A", "peak")


class _Counted(NamedTuple):
    """The order with the largest z, by its position among the peaks."""

    best: int
    in_order: float
    pairs: float
    z: float
    pvalue: PValue
    notes: list[Note]


def _peak_signs(peaks: Array, t: int) -> Array:
    """For each peak, +1 where the column's treatment should lie above the row's, and -1 below."""
    u, v, peak = np.arange(t)[:, None], np.arange(t), peaks[:, None, None]
    upper = (u < v) * ((v <= peak) * 1 - (u >= peak))
    return upper - upper.swapaxes(1, 2)


def _kendall_sum(treatments: Array, ranks: Array) -> float:
    """The pairs of one block that are in rising order, less those in falling order."""
    counts = (np.unique(side, return_counts=True)[1] * 1.0 for side in (treatments, ranks))
    untied = np.prod([(len(ranks) ** 2 - c @ c) / 2 for c in counts])
    if not untied:
        return 0
    return round(kendalltau(treatments, ranks, method="asymptotic")[0] * untied**0.5)


def _sign_sums(layout: Layout, ranks: Array, signs: Array) -> Array:
    """Large blocks of many treatments are quicker to sort than to tabulate."""
    if min(layout.n_treatments, layout.sizes[0]) <= _MAX_PEAKS:
        return np.tensordot(signs, observed_lower_counts(layout, ranks))
    total, steps = 0.0, signs[0].diagonal(1)
    cuts = np.cumsum(layout.sizes[:-1])
    for treatments, own in zip(
        np.split(layout.treatment, cuts), np.split(ranks, cuts), strict=True
    ):
        for sign in 1, -1:  # the treatments on each slope of the peak
            on = (np.r_[steps == sign, False] | np.r_[False, steps == sign])[treatments]
            total += sign * _kendall_sum(treatments[on], own[on])
    return np.array([total])


def _test(fit: Fit, signs: Array, side: int, name: str, inference: Inference) -> _Counted:
    layout, ranks = fit.layout, fit.ranked.within
    notes = order_notes(fit.data, bool(side))
    announce(notes)
    sums = _sign_sums(layout, ranks, signs)
    pairs = np.tensordot(np.abs(signs), layout.meetings(np.ones(layout.n_blocks))) / 2
    covariance = sign_covariance(layout, ranks, signs, fit.tie_correction)
    order = listing(fit.data.treatments, 12, quote=False)
    notes += [remark("order", f"Treatments are taken in the order {order}."), *fit.data.notes]
    if not fit.ranking.plain:
        notes.append(remark("ranking", "Pairs are counted on the responses, whatever the ranking."))
    if not len(known := np.flatnonzero(covariance.diagonal() > 1e-9)):
        text = "Ties leave no pair that could be in either order, so the p-value is 1."
        notes.append(caution("ties", text, text))
        return _Counted(0, pairs[0] / 2, pairs[0], 0.0, PValue(1.0, "exact"), notes)
    errors = np.sqrt(covariance.diagonal()[known])

    def largest(outcomes: Array) -> Array:
        return oriented(outcomes / errors, side).max(axis=1)

    z = sums[known] / errors
    best, observed = int(oriented(z, side).round(10).argmax()), largest(sums[None, known])

    def limit() -> float:
        if len(known) == 1:
            return float(normal_tail(observed, abs(side))[0])
        correlation = covariance[np.ix_(known, known)] / np.outer(errors, errors)
        return float(NormalMaximum(correlation, not side, inference.progress).tail(observed)[0])

    shuffles = PermutationNull.of_ranks(layout, ranks, np.ones(layout.n_blocks))
    if law := PairSignNull(shuffles, signs[known]).law(name, inference):
        (tail,), (least,) = law.tails(largest, observed[0], len(known))
        pvalue = law.described(tail, least, limit() if law.unreached(tail) else 1.0)
    else:
        pvalue = asymptotic(limit())
        if inference.chooses and shuffles.is_sparse:
            notes.append(SPARSE)
    at = known[best]
    return _Counted(at, float(pairs[at] + sums[at]) / 2, pairs[at], z[best], pvalue, notes)


def jonckheere(fit: Fit, alternative: str, inference: Inference) -> JonckheereResult:
    side, alternative = check_alternative(alternative, increasing=1, decreasing=-1)
    fit.refuse_covariates("Jonckheere's test", "page()")
    t = fit.layout.n_treatments
    found = _test(fit, _peak_signs(np.array([t - 1]), t), side, "Jonckheere's statistic", inference)
    note = "J counts the pairs in rising order, ties as half, and the statistic is its z value."
    result = JonckheereResult(
        "Jonckheere-Terpstra" if fit.data.blocks is None else "Jonckheere",
        found.z,
        found.pvalue,
        partial(jonckheere_facts, fit, found.pairs),
        study=study_of(fit.data, within=True),
        alternative=alternative,
        about=[*fit.data.facts, ("J", compact(found.in_order))],
        notes=[remark("sign", note), *found.notes],
    )
    result.J = found.in_order
    return result


def mack_wolfe(fit: Fit, peak: Any, alternative: str, inference: Inference) -> MackWolfeResult:
    check_choice("alternative", alternative, ("peak", "valley"))
    fit.refuse_covariates("Mack and Wolfe's test", "umbrella()")
    data, t = fit.data, fit.layout.n_treatments
    if peak is None and t > _MAX_PEAKS:
        raise DesignError(
            f"The search for a {alternative} is limited to {_MAX_PEAKS} treatments, and there are "
            f"{t:,}. Give peak=, or use umbrella()."
        )
    peaks = np.arange(t) if peak is None else np.array([position_of("peak", peak, data.treatments)])
    signs = _peak_signs(peaks, t) * (1 if alternative == "peak" else -1)
    found = _test(fit, signs, 1, "Mack and Wolfe's statistic", inference)
    label = data.treatments.tolist()[peaks[found.best]]
    text = f"A counts the pairs in the order of the {alternative}, ties as half, and the statistic"
    notes = [remark("sign", f"{text} is its z value.")]
    if peak is None:
        text = f"The {alternative} was chosen from the data, and the p-value allows for that."
        notes.append(remark("peak", text))
        if peaks[found.best] in (0, t - 1):
            text = f"The {alternative} lies at an end, which is a plain rise or fall."
            paper = "The chosen level lay at an end, so the pattern is a plain rise or fall."
            notes.append(caution("peak", text, paper))
    result = MackWolfeResult(
        "Mack-Wolfe",
        found.z,
        found.pvalue,
        partial(mack_wolfe_facts, fit, peaks[found.best], peak is not None),
        study=study_of(fit.data, within=True),
        alternative=alternative,
        about=[*data.facts, (alternative.title(), label), ("A", compact(found.in_order))],
        notes=[*notes, *found.notes],
    )
    result.A, result.peak = found.in_order, label
    return result
