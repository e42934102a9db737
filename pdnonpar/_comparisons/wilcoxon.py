"""Comparisons that rank each pair of treatments on its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core import Array
from .._core.layout import positions_by_code
from .._core.pair_sums import PairSums
from .._core.ranks import Inexact, midranks
from .._errors import Caution, DesignError
from .._nulls.law import PValue
from .._nulls.progress import progress_bar
from .._samples.statistics import Procedure, differences_from, rank_sum, signed_ranks
from .._scoring.fit import Fit
from .joint_ranks import NOT_TESTED, Findings, Pairs

Outcome = tuple[float, float, PValue, str]


def wilcoxon(pairs: Pairs) -> Findings:
    fit, data = pairs.fit, pairs.fit.data
    if fit.design.kind in ("replicated", "unbalanced"):
        raise DesignError(
            "Pairwise signed ranks need at most one observation a cell, but this layout is "
            f"{fit.design.kind}. Fit with aggregate='mean', or use procedure='nemenyi'."
        )
    each = replace(pairs.inference.divided(len(pairs.first)), progress=False)
    procedure = Procedure(pairs.side, each, True, fit.tie_correction)
    rows = positions_by_code(fit.layout.treatment)
    values, block = data.response.numbers(), fit.layout.block
    if data.blocks is not None:
        data.response.warn_if_ordinal("The signed-rank procedure")
    outcomes = []
    with progress_bar("Comparing", len(pairs.first), pairs.inference.progress) as advance:
        for u, v in zip(pairs.first, pairs.second, strict=True):
            outcomes.append(
                _independent(fit, values, rows[u], rows[v], procedure)
                if data.blocks is None
                else _paired(fit, values, block, rows[u], rows[v], procedure)
            )
            advance(1)
    diff, statistic, pvalues, notes = zip(*outcomes, strict=True)
    columns = diff, statistic, [p.value for p in pvalues], [p.method for p in pvalues], notes
    diff_, statistic_, pvalue, method, note = map(np.array, columns)
    remarks = tuple(data.response.scale_notes())
    if data.blocks is not None and fit.design.n_tied_blocks:
        remarks += (
            "The tests drop zero differences, but diff keeps them, and so may be zero for a pair "
            "that is declared different.",
        )
    least = np.array([p.least for p in pvalues]) + 0 * pvalue
    return Findings(diff_, statistic_, pvalue, method, note, None, remarks, least)


def shared_blocks_notes(fit: Fit, alpha: float) -> list[str]:
    """The weakness of joint ranks in uneven layouts, and whether this procedure is a way out."""
    note = (
        "In this layout a pair's joint ranks also depend on which other treatments share its "
        "blocks, so error control holds only when all treatments are equal."
    )
    cells = fit.layout.incidence().sign()
    shared = np.triu((cells.T @ cells).toarray(), 1)
    if shared.max() < 4:  # signed ranks then reject at no usual level, even on one side
        return [note]
    note += (
        " pairwise('wilcoxon') ranks each pair on its own (with repeats in a cell, after "
        "aggregate='mean')."
    )
    if np.count_nonzero(shared) * 2.0 ** (1 - shared.max()) <= alpha:
        return [note]
    caution = (
        f"No pair shares more than {shared.max():.0f} blocks, which is too few for "
        f"pairwise('wilcoxon') to reject at alpha = {alpha:g} after Holm's adjustment."
    )
    return [note, Caution(caution)]


def _independent(
    fit: Fit, values: Inexact, first: Array, second: Array, procedure: Procedure
) -> Outcome:
    rows, tolerance = np.concatenate([first, second]), fit.data.options.tie_tolerance
    keys, error = fit.data.response.take(rows).to_rank(tolerance)
    ranks, _ = midranks(keys[None], None if error is None else error[None], tolerance)
    shift = PairSums.differences(values.values[first], values.values[second]).median()
    return shift, *rank_sum(ranks[0], len(first), procedure), ""


def _paired(
    fit: Fit, values: Inexact, block: Array, first: Array, second: Array, procedure: Procedure
) -> Outcome:
    _, i, j = np.intersect1d(block[first], block[second], assume_unique=True, return_indices=True)
    if not len(i):
        return np.nan, np.nan, NOT_TESTED, "no block holds both"
    tolerance = fit.data.options.tie_tolerance
    differences = differences_from(values.take(first[i]), values.take(second[j]), tolerance)
    if not differences.values.any():
        return 0.0, 0.0, PValue(1.0, "exact", least=1.0), "equal in every block that holds both"
    shift = PairSums.walsh_averages(differences.values).median()
    return shift, *signed_ranks(differences, procedure, tolerance), ""
