"""The test that all treatments are alike, with its approximations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from pdnonpar._analyses.scoring.fit import Fit, strata_notes, why_no_error_term
from pdnonpar._engine.moments import Moments
from pdnonpar._engine.nulls.choice import asymptotic
from pdnonpar._engine.nulls.law import PValue, bounded
from pdnonpar._engine.nulls.normal import chi2_tail
from pdnonpar._engine.nulls.permutation import Statistic
from pdnonpar._inputs.designs.one_factor import group_listing
from pdnonpar._notes import Note, caution, remark, warning

_POOLED = remark(
    "pooled",
    "chi2_pooled is the textbook form of Durbin's test, with one variance for all blocks. Its "
    "p-value is too small when some blocks have more ties than others.",
)


class Row(NamedTuple):
    statistic: float
    df_num: float
    df_denom: float
    pvalue: float


@dataclass(frozen=True)
class Omnibus:
    pvalue: PValue
    rows: dict[str, Row]
    notes: tuple[Note, ...]


def omnibus_statistic(moments: Moments) -> Statistic:
    t = moments.layout.n_treatments
    return Statistic("the test statistic", moments.quadratic, t, t <= 40 and moments.exchangeable)


def omnibus(fit: Fit) -> Omnibus:
    moments = fit.moments
    q, df = moments.statistic, moments.df
    rows, notes = {"chi2": _chi2_row(moments)}, _tie_notes(fit) + strata_notes(fit)
    tied_durbin = fit.design.kind == "balanced-incomplete" and fit.design.n_tied_blocks
    if tied_durbin and fit.tie_correction and fit.on_plain_ranks and df:
        variances = np.full(fit.design.n_blocks, moments.variances.mean())
        rows["chi2_pooled"] = _chi2_row(replace(moments, variances=variances))
        notes.append(_POOLED)
    rows |= _f_rows(fit)
    if reason := why_no_error_term(fit):
        notes.append(remark("F", f"The F approximation has no p-value: {reason}."))
    pvalue = asymptotic(rows["chi2"].pvalue)
    if not fit.inference.approximates and not (fit.inference.chooses and fit.is_ample):
        statistic, limit = omnibus_statistic(moments), partial(chi2_tail, df=df)
        pvalue = fit.null.pvalue(statistic, moments.totals, fit.inference, limit)
    if pvalue.method == "asymptotic":
        pvalue = asymptotic(pvalue.value, float(chi2_tail(_largest_statistic(fit), df)))
    else:
        rows[pvalue.method] = Row(q, np.nan, np.nan, pvalue.value)
    return Omnibus(pvalue, rows, (*notes, *fit.cautions([pvalue.method], fit.inference)))


def _chi2_row(moments: Moments) -> Row:
    q, df = moments.statistic, moments.df
    return Row(q, df, np.nan, float(chi2_tail(q, df)))


def _f_rows(fit: Fit) -> dict[str, Row]:
    q, df, n = fit.moments.statistic, fit.moments.df, fit.design.nobs
    residual_df = fit.total_df - df
    df_factors = {"F": 1.0}
    if fit.design.kind == "one-way" and not fit.is_adjusted:
        df_factors["F_adjusted"] = max(1 - 6 * (n + 1) / ((n - 1) * (5 * n + 6)), 0.0)
    rows = {}
    for name, factor in df_factors.items():
        dfs = factor * df, factor * residual_df
        if why_no_error_term(fit):
            rows[name] = Row(np.inf if residual_df else np.nan, *dfs, np.nan)
        else:
            fvalue = q / max(df, 1) / ((fit.total_df - q) / residual_df)
            rows[name] = Row(fvalue, *dfs, float(bounded(fdtrc(*dfs, fvalue))) if df else 1.0)
    return rows


def _largest_statistic(fit: Fit) -> float:
    """A bound on Q, which separated groups and blocks that agree attain without ties."""
    design, sizes = fit.design, fit.layout.replicates * 1.0
    if design.kind != "one-way" or design.n_tied_blocks or not fit.on_plain_ranks:
        return fit.total_df
    return fit.total_df * (1 - (sizes**3 - sizes).sum() / (design.nobs**3 - design.nobs))


def is_constant(fit: Fit) -> bool:
    """Whether the scores are equal within every block."""
    return not fit.moments.totals.any() and fit.layout.is_constant(fit.ranked.summed)


def _tie_notes(fit: Fit) -> list[Note]:
    """Notes on ties that leave less to compare than the layout promises."""
    data, moments = fit.data, fit.moments
    if is_constant(fit):
        where = "" if data.blocks is None else " within every block"
        if fit.is_adjusted:
            where += " after adjustment for the covariates"
        text = (
            f"The response {data.response.name!r} is constant{where}, so there is nothing to "
            "compare: the statistic is 0 and the p-value 1. Check that this is the right column."
        )
        return [warning("constant", text, f"The response was constant{where}.")]
    if moments.df == fit.design.n_treatments - 1:
        return []
    text = (
        f"Only fully tied blocks connect {group_listing(data.treatments, moments.groups)}, so df "
        f"falls to {moments.df}, and treatments in different groups cannot be compared."
    )
    return [caution("connection", text, "Ties left some treatments without any comparison.")]
