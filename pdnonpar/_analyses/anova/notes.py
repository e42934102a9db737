"""What a reader must know about the design of an ANOVA, and about its table."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import fdtrc
from scipy.stats import rankdata

from pdnonpar._analyses.scoring.covariates import imbalance_notes
from pdnonpar._engine.layout import arrange
from pdnonpar._engine.ranks import block_ranks
from pdnonpar._errors import listing
from pdnonpar._inputs.checks.repeats import ballot_notes, repeat_notes
from pdnonpar._inputs.cleaning import cell_codes
from pdnonpar._inputs.formulas.block_terms import block_terms
from pdnonpar._notes import Note, caution, remark, warning
from pdnonpar._output.names import joined

from .analysis import Anova
from .codes import one_of_each

_WHOLE = 0.8  # blocks that hold this share of the treatments, on average, count as complete
_WELL_REPLICATED = 8  # beside levels with so many observations, one with a single is suspect
_GAPS = (
    "The units differ in their number of observations. If those are repeated measurements, as with "
    "dropouts, p-values can be far too small."
)


def table_notes(anova: Anova, frame: pd.DataFrame) -> list[Note]:
    if not anova.n_orders:
        within = " once the blocks are subtracted" if anova.on == "aligned" else ""
        name = anova.model.data.response.name
        text = f"The response {name!r} is constant{within}, so it has no orders."
        return [warning("constant", text)]
    notes, first = [], frame.loc[1]
    failed = ~np.isfinite(frame["F"]) & (frame["method"] != "none")
    if anova.on == "ranks" and len(anova.strata) > 1:  # the blocks' mean ranks are all the same
        failed &= frame.index.get_level_values("term") != anova.model.blocks[-1].name
    if failed.any():
        text = (
            f"At order {listing(frame.index[failed].unique('order'))} no residual variation is "
            "left, so the F distribution gives no p-value. method='permutation' does."
        )
        notes.append(remark("perfect fit", text))
    if untested := [n for n in first.index[first["method"] == "none"] if first["df"][n]]:
        why = "aligning removes them" if anova.on == "aligned" else "no one stratum lies below"
        notes.append(remark("strata", f"There is no test for {listing(untested)}: {why}."))
    tiny = anova.model.data.layout.nobs <= 9 and anova.strata[0].df_resid <= 2
    if anova.on == "aligned" and anova.model.blocks and tiny:
        text = "In so small a design, aligned ranks can never be significant at the 5% level."
        notes.append(caution("powerless", f"{text} This is no evidence of equality.", text))
    if anova.on == "ranks":
        notes += _rank_interaction_notes(anova, first["pvalue"])
    return [
        *notes,
        *_lost_notes(anova),
        *_strata_notes(anova),
        *_formula_notes(anova),
        *_covariate_notes(anova),
        *_option_notes(anova),
    ]


def _option_notes(anova: Anova) -> list[Note]:
    """On options that do less than they seem to, or something else."""
    terms, texts = anova.model.terms, []
    if anova.on == "response" and anova.model.data.options.tie_tolerance:
        texts.append(
            "tie_tolerance has no effect with on='response', which ranks nothing. Leave it out, or "
            "use on='ranks' or 'aligned'."
        )
    for code in dict.fromkeys(code for term in terms if anova.typ == 3 for code in term.uncentred):
        crossed = [term.variables - {code} for term in terms if code in term.variables]
        if names := [term.name for term in terms if term.variables in crossed]:
            texts.append(
                f"With typ=3, the test of {listing(names)} is at {code} = 0, and not at its mean, "
                f"where means are compared. Write center({code}) for {code}, or use typ=2."
            )
    return [warning("options", text) for text in texts]


def _rank_interaction_notes(anova: Anova, pvalues: pd.Series) -> list[Note]:
    terms = anova.model.terms
    found = {
        t.factors[0]
        for t in terms
        if len(t.factors) == 1 == len(t.variables) and pvalues[t.name] <= 0.05
    }
    if not (names := [term.name for term in terms if len(found & set(term.factors)) > 1]):
        return []
    text = (
        "Ranks can turn two main effects into an interaction, so the test of "
        f"{listing(names, quote=False)} does not show whether the responses themselves interact."
    )
    return [caution("interaction", f"{text} Use on='response' for that.", text)]


def _lost_notes(anova: Anova) -> list[Note]:
    """On the contrasts that empty cells or blocks have taken."""
    notes = []
    for term in anova.model.terms:
        if term.empty:
            text = anova.empty_cells(term)
            advice = "Each term has the degrees of freedom that can be estimated."
            factors = joined(anova.model.factors[i].display for i in term.empty)
            paper = f"Not all combinations of {factors} were observed."
            notes.append(remark("empty cells", f"{text} {advice}", paper))
        if not len(term.columns):
            text = f"Nothing of {term.name} can be estimated, so it has no test."
            notes.append(caution("empty cells", text, text))
    for i in sorted({i for term in anova.model.terms for i in term.empty}):
        factor = anova.model.factors[i]
        sizes = np.bincount(factor.codes, anova.model.data.layout.replicates)
        if sizes.min() == 1 and np.median(np.sort(sizes)[1:]) >= _WELL_REPLICATED:
            text = (
                f"{listing(factor.labels[sizes == 1])} of {factor.name!r} has one observation, and "
                "leaves cells empty. If it is a slip, correct it."
            )
            notes.append(warning("labels", text))
    for stratum in anova.strata:
        lost = stratum.confounded[0]
        if names := [t.name for t in stratum.terms if np.isin(t.columns, lost).any()]:
            text = f"Part of {', '.join(names)} varies only between blocks, and is not tested."
            advice = "Unless it was confounded on purpose, write every main effect, as in 'a * b'."
            notes.append(caution("confounded", f"{text} {advice}", text))
    return notes


def _strata_notes(anova: Anova) -> list[Note]:
    upper = [stratum for stratum in anova.strata[1:] if stratum.terms]
    texts = []
    # The correlations do not matter to a single contrast within blocks.
    if upper or anova.model.blocks and anova.strata[0].layout.n_treatments > 2:
        texts.append(
            "These F tests assume equal correlations within a block, as randomisation gives, and "
            "equal spreads. Visits over time rarely have them: df.blocks.factorial assumes neither."
        )
    if anova.strata[0].other_blocks and anova.n_orders > 1:
        texts.append("With two block factors, orders above 1 assume a randomised square.")
    notes = [remark("strata", text) for text in texts]
    if any(np.ptp(np.bincount(stratum.units.position)) for stratum in upper):
        notes.append(caution("gaps", f"{_GAPS} Use df.blocks.factorial.", _GAPS))
    return notes


def _covariate_notes(anova: Anova) -> list[Note]:
    """Whether a covariate differs among the treatments, judged on the units of each stratum."""
    model, notes = anova.model, []
    for stratum in anova.strata if model.data.covariates else ():
        positions = sorted({i for term in stratum.terms for i in term.factors})
        if not (factors := [model.factors[i] for i in positions]):
            continue
        units, cell = stratum.units, cell_codes(factors)[model.data.layout.treatment]
        level = pd.factorize(one_of_each(cell, units.position))[0]
        layout, order, _ = arrange(level, stratum.layout.block, level.max() + 1)
        ranks = {}
        for covariate in model.data.covariates:
            means = np.bincount(units.position, units.weights * rankdata(covariate.keys))
            ranks[covariate.name] = block_ranks(layout, means[order].round(6))[0]
        notes += imbalance_notes(layout, ranks, ":".join(factor.name for factor in factors))
    return notes


def _formula_notes(anova: Anova) -> list[Note]:
    """On errors that the formula pools, where another formula would keep them apart."""
    model, lowest = anova.model, anova.strata[0]
    if not (model.formula and model.formula.block and model.blocks and lowest.terms):
        return []
    blocks = model.formula.block
    notes = ballot_notes(model.data) if len(model.levels) == 1 else []
    if lowest.layout.n_repeats:  # they count as independent only where a term is tested on them
        response = model.data.response.take(np.argsort(lowest.units.position))
        data = replace(model.data, layout=lowest.layout, response=response)
        notes += repeat_notes(data, data.ranks()[0])
    if len(model.nests) < len(model.blocks) - 1:  # the block terms cross
        return notes
    site, *inner = block_terms(blocks, {model.blocks[0].name.partition(":")[0]})[-1]
    whole = lowest.layout.sizes.mean() >= _WHOLE * lowest.layout.n_treatments
    if inner and whole and len(model.factors) == 1 and not {site, *inner} & set(model.levels):
        cells = ":".join(factor.name for factor in model.factors)
        text = (
            f"The tests are about these levels of {site!r} only. For others like them, over which "
            f"the effects may vary, write '| {site} / {':'.join(inner)} + {site}:{cells}'."
        )
        notes.append(remark("scope", text))
    return notes + _pooled_error_notes(anova, f"({blocks})" if "+" in blocks else blocks)


def _pooled_error_notes(anova: Anova, blocks: str) -> list[Note]:
    """Several factors within blocks share one error. See whether each needs its own."""
    model, lowest = anova.model, anova.strata[0]
    block, cell = model.blocks[-1], model.data.layout.treatment
    within = {i: model.factors[i] for t in lowest.terms for i in t.factors if len(t.variables) == 1}
    n_cells = math.prod(len(factor.labels) for factor in within.values())
    if len(within) < 2 or cell_codes(list(within.values())).max() + 1 < n_cells:
        return []

    # Take each factor's interaction with the blocks out of the residuals, and test it by the rest.
    residuals, df, squares = lowest.residuals()[:, 0], [], []
    for i, factor in within.items():
        plots = cell_codes([block, factor.take(cell)])
        own = [term for term in lowest.terms if within.keys() & set(term.factors) == {i}]
        df.append(plots.max() + 1 - len(block.labels) - sum(len(term.columns) for term in own))
        means = (np.bincount(plots, residuals) / np.bincount(plots))[plots]
        squares.append(means @ means)
        residuals = residuals - means
    rest, df_rest = residuals @ residuals, lowest.df_resid - sum(df)
    names, found = [factor.name for factor in within.values()], []
    complete = lowest.layout.sizes.mean() > _WHOLE * n_cells
    if complete and min(*df, df_rest) > 0 and lowest.error[0]:
        ratios = np.divide(squares, df) * df_rest / max(rest, 1e-9 * lowest.error[0])
        pvalues = len(names) * fdtrc(df, df_rest, ratios)  # with Bonferroni's adjustment
        found = [name for name, pvalue in zip(names, pvalues, strict=True) if pvalue < 0.01]

    example = (found or names)[0]
    advice = (
        f"{listing(names)} share one pooled error, which is right if their combinations were "
        f"randomised over the plots of each block. For repeated measures write '| {blocks} / "
        f"({' * '.join(names)})'; if {example} was applied to whole plots, "
        f"'| {blocks} / {example}'."
    )
    if not found:
        return [remark("pooled error", advice)]
    text = (
        f"The effect of {' and of '.join(found)} varies with {block.name} (p < .01), so tests "
        "against the pooled error may give p-values that are too small."
    )
    paper = (
        "The effects varied among the blocks, so p-values from one pooled error may be too small."
    )
    return [warning("pooled error", f"{text} {advice}", paper)]
