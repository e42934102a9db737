"""Variances of differences that withstand outliers and skewness, and where they may be used."""

from dataclasses import replace

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import listing
from pdnonpar._inputs.designs.factorial import flat
from pdnonpar._notes import Note, remark

from .means import AdjustedMeans

_TIED = 1e-9  # means this close, in standard deviations of what is analysed, are equal


def obstacle(means: AdjustedMeans, on: str | None = None) -> str:
    """Why the rule would not hold its level, and the way out; or ''. ``on`` supposes another."""
    anova = means.anova
    model, lowest = anova.model, anova.strata[0]
    plain = "Use pairwise() without it"
    if means.order > 1:
        return "is for order 1. Leave out order, or robust."
    if any(len(term.factors) < len(term.variables) for term in model.terms):
        return f"does not allow for covariates. {plain}, or leave them out of the model."
    if len(means.strata) > 1:
        return (
            f"is for a model whose treatments all vary within the smallest blocks. {plain}: it "
            "takes the error of each stratum."
        )
    if len(model.terms) > 1 or len(means.inner) < len(model.factors):
        assert model.formula is not None
        call = replace(model.formula, treatment=":".join(model.levels)).call("np_anova")
        return (
            f"compares all the levels of a model's one treatment term. {plain}, or compare the "
            f"combinations, if each is replicated: {call}.pairwise(robust=True)."
        )
    if (on or anova.on) == "ranks" and model.blocks:
        return (
            f"is not for ranks within blocks. {plain}, or if every response is finite, fit "
            "df.blocks.np_anova with on='aligned'."
        )
    if (alone := np.bincount(means.codes, lowest.free[lowest.units.position]) < 2).any():
        return (
            f"needs replicates of every treatment, and {listing(flat(means.levels)[alone])} have "
            f"none that the blocks leave free. {plain}, or leave those out with subset=."
        )
    return ""


def no_pair_note(fit: str) -> Note:
    """For a significant test of ranks whose comparisons find nothing. ``fit`` begins the call."""
    text = (
        "The treatments differ, but these comparisons find no pair: on ranks they are cautious "
        f"in small designs. {fit}pairwise(robust=True) has more power."
    )
    return remark("no pair", text)


def robust_errors(means: AdjustedMeans, first: Array, second: Array) -> Array:
    """For each difference of means, the largest standard error apart from the pooled one.

    An outlier moves its treatment's mean and swells its residuals. So a pair's own residuals
    count, and since a few can be small by chance, so do those of the treatments between the two.
    """
    ((stratum, loadings),) = means.loadings()
    sizes, position = np.bincount(means.codes), stratum.units.position

    def of_differences(covariance: Array) -> Array:
        return covariance[first, first] + covariance[second, second] - 2 * covariance[first, second]

    # Each residual's estimate of its own variance; the pooled one if the design makes it zero
    squares = np.full(len(position), stratum.error[0] / stratum.df_resid)
    residuals = stratum.residuals()[:, 0]
    np.divide(residuals**2, stratum.residual_shares(), squares, where=stratum.free)
    own = of_differences(loadings @ stratum.covariance(squares) @ loadings.T)

    # Running totals along the sorted means give the sum of squares and the count of any stretch.
    heights = means.fitted / means.scale
    order, totals = np.argsort(heights), np.c_[np.bincount(means.codes, squares[position]), sizes]
    running = np.vstack([[0, 0], np.cumsum(totals[order], axis=0)])
    below, through = running[np.searchsorted(heights[order], [heights - _TIED, heights + _TIED])]

    # Sums of squares and counts: from one of a pair to the other with all that tie with either,
    # and for the two with those strictly between
    with_ties = np.maximum(through[first] - below[second], through[second] - below[first])
    between = np.maximum(below[first] - through[second], below[second] - through[first]).clip(0)
    between += totals[first] + totals[second]
    spread = np.maximum(np.divide(*with_ties.T), np.divide(*between.T))
    if means.anova.on != "response":  # no less than if the pair's ranks were consecutive
        k = sizes[first] + sizes[second]
        spread = np.maximum(spread, k * (k + 1) / 12 / means.scale**2)
    return means.scale * np.sqrt(np.maximum(own, of_differences(loadings @ loadings.T) * spread))
