"""The one place that chooses how the p-values of a stratum are found."""

from typing import Any

import numpy as np

from pdnonpar._analyses.scoring.fit import HEAVY_TAILS
from pdnonpar._engine import Array
from pdnonpar._engine.moments import Moments, score_sums
from pdnonpar._engine.nulls.choice import LEAST_EXPECTED, Inference
from pdnonpar._engine.nulls.law import standard_error
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._errors import listing
from pdnonpar._inputs.cleaning import cell_codes
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._inputs.designs.model_matrix import Term
from pdnonpar._notes import Note, caution, remark, warning

from .permutation import permutation_pvalues, resample_cost, slope_pvalues
from .stratum import ROUNDING, Stratum

_FEW_DF = 8  # below this F is too coarse a fit: it erred 13% on ranks and on skewed responses
_LOPSIDED = 3  # the ratio of the largest group to the smallest, from which skewness tells on F
_SMALL_GROUP = 10  # too few observations to show their own tails
_SPREADS = (
    "The blocks differ in spread and in which treatments they hold, so p-values from the F "
    "distribution may be far too small."
)
_SKEWED = (
    "Some means or slopes rest on too few observations to average out skewness or outliers, so "
    "the p-values may be too small."
)


def pvalues(
    stratum: Stratum, inference: Inference, model: AnovaDesign
) -> tuple[dict[str, Any], list[Note], int]:
    """What replaces the F distribution in each term's row, notes, and the number of resamples.

    'auto' resamples where F is a poor fit, unless that takes too long. It then falls back on Q
    for one factor in uneven blocks, and otherwise on F.
    """
    if not (stratum.terms and stratum.n_orders):
        return {}, [], 0
    auto = inference.chooses
    uneven = auto and stratum.uneven and not stratum.other_blocks
    few_df = stratum.df_resid < _FEW_DF and bool(stratum.error[0])  # a perfect fit has no F
    covariates = [term for term in stratum.terms if len(term.factors) < len(term.variables)]
    fragile_slopes = [term for term in covariates if _few_decide_a_slope(stratum, term)]
    poor_fit = (
        uneven
        or (few_df and _has_enough_shuffles(stratum))
        or _unequal_cells(model)
        or (fragile_slopes and not stratum.units.crossed)
    )
    chosen = inference if inference.resamples else None
    if auto and poor_fit:
        chosen = inference.resampled(resample_cost(stratum))

    notes = []
    if auto and few_df:
        names = listing(term.name for term in stratum.terms)
        advice = f"Check {names} with method='permutation'."
        if chosen:
            advice = (
                f"So the p-values of {names} are from permutations, which can never be "
                "significant in the smallest designs. method='asymptotic' gives those of F."
            )
        text = (
            "With so few residual degrees of freedom, F is a poor fit unless the errors are "
            f"normal. {advice}"
        )
        notes.append(remark("few df", text))
    if chosen:
        rows = {}
        for term in stratum.terms:
            found = permutation_pvalues(stratum, term, chosen)
            # Beside other terms, residuals were shuffled. A slope that a few rows may decide
            # must also pass a test that shuffles none.
            if term in (covariates if few_df else fragile_slopes) and len(stratum.terms) > 1:
                found = np.maximum(found, slope_pvalues(stratum, term, chosen))
            errors = standard_error(found, chosen.n_draws)
            rows[term.name] = {"pvalue": found, "method": "permutation", "pvalue_se": errors}
        return rows, notes, chosen.n_draws

    if fragile_slopes or _few_decide_a_mean(stratum):
        notes.append(caution("skewed", f"{_SKEWED} Use method='permutation'.", _SKEWED))
    one_factor = (
        len(stratum.terms) == 1 and len(stratum.fit.basis) == stratum.layout.n_treatments - 1
    )
    if uneven and one_factor:
        name = stratum.terms[0].name
        text = (
            f"The p-values of {name!r} are from Q on each order's scores, on chi-square. "
            "Unlike the F distribution, that gives each block its own variance."
        )
        return {name: {"pvalue": _own_variances(stratum)}}, [remark("method", text), *notes], 0
    if stratum.spreads_differ:
        notes.append(warning("spreads", f"{_SPREADS} Use method='permutation'.", _SPREADS))
    return {}, notes, 0


def _has_enough_shuffles(stratum: Stratum) -> bool:
    """Whole plots and strips in a few blocks have too few to show any effect."""
    whole_plots = stratum.name and stratum.units.absorbed
    return stratum.scores.ranks is not None or not (whole_plots or stratum.units.crossed)


def _few_decide_a_mean(stratum: Stratum) -> bool:
    """F withstands skewness and outliers in groups of like size, and not in lopsided ones."""
    if stratum.scores.ranks is not None:  # ranks have no outliers
        return False
    for codes in stratum.levels.values():
        sizes = np.bincount(codes, stratum.layout.replicates)
        least = sizes[sizes > 0].min()
        if sizes.max() >= _LOPSIDED * least and stratum.error[0]:
            kurtosis = _kurtosis(np.square(stratum.residuals()[stratum.free, 0]))
            heavy = kurtosis > HEAVY_TAILS and least < LEAST_EXPECTED * kurtosis
            if heavy or (least < _SMALL_GROUP and not stratum.units.absorbed):
                return True
    return False


def _few_decide_a_slope(stratum: Stratum, term: Term) -> bool:
    """Whether a covariate, adjusted for the rest, has heavy tails or one row that outweighs all.

    F's law under permutation departs from the normal theory with that kurtosis (Box and Watson).
    """
    leverages = stratum.leverages(stratum.basis(term))
    return _kurtosis(leverages) > HEAVY_TAILS or 2 * leverages.max() > leverages.sum()


def _kurtosis(squares: Array) -> float:
    return np.mean(squares**2) / np.mean(squares) ** 2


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
