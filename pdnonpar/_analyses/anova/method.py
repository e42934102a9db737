"""The one place that chooses how the p-values of a stratum are found."""

from typing import Any

import numpy as np

from pdnonpar._analyses.scoring.fit import HEAVY_TAILS
from pdnonpar._engine import Array
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.choice import LEAST_EXPECTED, Inference
from pdnonpar._engine.nulls.law import standard_error
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._inputs.cleaning import cell_codes
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._notes import Note, caution, remark, warning

from .permutation import permutation_pvalues, resample_cost
from .stratum import ROUNDING, Stratum

_FEW_DF = 8  # below this ranks are too coarse for F, which erred 13% in three groups of two
_SPREADS = "The blocks differ in spread and in which treatments they hold, so p-values from the F "
_SPREADS += "distribution may be far too small."
_SKEWED = "Some groups have too few observations to average out skewness or outliers, so the "
_SKEWED += "p-values may be too small."


def pvalues(
    stratum: Stratum, inference: Inference, model: AnovaDesign
) -> tuple[dict[str, Any], list[Note], int]:
    """What replaces the F distribution in each term's row, notes, and the number of resamples."""
    if not (stratum.terms and stratum.n_orders):
        return {}, [], 0
    doubtful = inference.method == "auto" and stratum.uneven and not stratum.other_blocks
    chosen = inference if inference.resamples else None
    few_ranks = stratum.scores.ranks is not None and stratum.df_resid < _FEW_DF
    few_ranks = few_ranks and bool(stratum.error[0])  # a perfect fit has no F to correct
    if doubtful or inference.method == "auto" and (few_ranks or _unequal_cells(model)):
        chosen = inference.resampled(resample_cost(stratum))
    if chosen:
        rows = {}
        for term in stratum.terms:
            found = permutation_pvalues(stratum, term, chosen)
            errors = standard_error(found, chosen.n_draws)
            rows[term.name] = {"pvalue": found, "method": "permutation", "pvalue_se": errors}
        return rows, [], chosen.n_draws
    skewed: list[Note] = []
    for codes in stratum.levels.values():
        sizes = np.bincount(codes, stratum.layout.replicates)
        skewed = skewed or skew_notes(stratum, sizes, "Use method='permutation'.")
    one_factor = (
        len(stratum.terms) == 1 and len(stratum.fit.basis) == stratum.layout.n_treatments - 1
    )
    if doubtful and one_factor:
        name = stratum.terms[0].name
        text = (
            f"The p-values of {name!r} are from Q on each order's scores, on chi-square. "
            "Unlike the F distribution, that gives each block its own variance."
        )
        return {name: {"pvalue": _own_variances(stratum)}}, [remark("method", text), *skewed], 0
    if stratum.spreads_differ:
        return {}, [warning("spreads", f"{_SPREADS} Use method='permutation'.", _SPREADS)], 0
    return {}, skewed, 0


def skew_notes(stratum: Stratum, sizes: Array, way_out: str, many: bool = False) -> list[Note]:
    """Where a few units can decide a mean, among groups of these ``sizes``.

    F and t withstand that in groups of like size, unless the largest of ``many`` pairs is taken.
    """
    sizes = sizes[sizes > 0]
    lopsided = sizes.max() >= 3 * sizes.min()
    if stratum.scores.ranks is not None or not (lopsided or many) or not stratum.error[0]:
        return []
    squares = np.square(stratum.residuals()[:, 0])
    kurtosis = np.mean(squares**2) / np.mean(squares) ** 2
    heavy = kurtosis > HEAVY_TAILS and sizes.min() < LEAST_EXPECTED * kurtosis
    too_few_to_tell = lopsided and sizes.min() < 10 and not stratum.units.absorbed
    return [caution("skewed", f"{_SKEWED} {way_out}", _SKEWED)] if heavy or too_few_to_tell else []


def _unequal_cells(model: AnovaDesign) -> bool:
    """Whether there are no blocks, and the combinations of the factors differ in size."""
    if model.blocks or not model.factors:
        return False
    return bool(np.ptp(np.bincount(cell_codes(model.factors), model.data.layout.replicates)))


def _own_variances(stratum: Stratum) -> Array:
    """The p-value of Q on each order's scores, which gives each block its own variance."""
    layout = stratum.layout
    weights, pvalues = np.ones(layout.n_blocks), []
    totals, variances = score_sums(layout, stratum.scores.values(), weights)
    variances[variances < ROUNDING] = 0.0
    for sums, spreads in zip(totals.T, variances.T, strict=True):
        moments = Moments(layout, sums, spreads, weights)
        pvalues.append(chi2_tail(moments.statistic, moments.df))
    return np.array(pvalues)
