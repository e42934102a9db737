"""The summary of a fitted model, drawn from all its analyses."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdnonpar._analyses.anova.analysis import Anova
from pdnonpar._analyses.anova.robust import no_pair_note
from pdnonpar._analyses.anova.summary import order_notes, orders_section
from pdnonpar._analyses.anova.table import anova_tests
from pdnonpar._analyses.scoring.facts import name_of_test
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine.nulls.choice import DEFAULT_RESAMPLES
from pdnonpar._engine.nulls.law import within
from pdnonpar._errors import DesignError, ExactLimitError, listing
from pdnonpar._inputs.checks.order import DECLARE_ORDER
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._notes import Note, remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import (
    is_bound,
    probability,
    shown_order,
)
from pdnonpar._output.names import capital
from pdnonpar._output.notes import powerless_notes
from pdnonpar._output.sections import PValues, Section, facts, table

from .components import components
from .effect_size import effect_size_name
from .letters import letters_of
from .omnibus import Omnibus, is_constant

_STRICT_ALPHA = 0.01  # the other level by which readers judge
_SMALL_P, _TINY_P = 0.1, 1e-3  # outside these, an error in a p-value changes no reading
_FAR_OFF = 1.5  # the ratio of two p-values that is worth a note


def one_factor_anova(fit: Fit, orders: int, on: str) -> Anova:
    fit.refuse_covariates("res.np_anova()", "df.blocks.np_anova(..., covariates=...)")
    model = AnovaDesign.of_treatments(fit.data)
    return Anova(model, orders, on, 2, fit.ranked.within)


def _title(fit: Fit) -> str:
    name = name_of_test(fit) if fit.on_plain_ranks else fit.ranked.test
    return capital(name) + ("" if fit.is_adjusted else " test")


def _head(fit: Fit, test: Omnibus) -> list[Section]:
    design, found = fit.design, test.pvalue
    about: list[tuple[str, Any]] = [*fit.data.facts, ("Design", design.kind)]
    about += [("Observations", design.nobs), ("Treatments", design.n_treatments)]
    if fit.data.blocks is not None:
        tied = f" ({design.n_tied_blocks} with ties)" if design.n_tied_blocks else ""
        about.append(("Blocks", f"{design.n_blocks}{tied}"))
    if design.kind == "balanced-incomplete":
        sizes = f"{design.block_size}, {design.replicates}, {design.concurrence}"
        about.append(("k, r, lambda", sizes))
    else:
        about.append(("Empty cells", design.n_empty_cells or None))
    about += [("Statistic", fit.moments.statistic), ("P-value", probability(found.value, found.se))]
    about += [("Method", found.method), (effect_size_name(fit), fit.effect_size)]
    if found.se is not None:
        about += [("Resamples", f"{found.n_resamples:,}"), ("Std. error of p", f"{found.se:.2g}")]
    statistic, df, df_denom, pvalues = zip(*test.rows.values(), strict=True)
    errors = [found.se if name == "permutation" else None for name in test.rows]
    tests = {"Test": list(test.rows), "statistic": statistic, "df": df, "df denom": df_denom}
    title = "Tests that all treatments are alike"
    return [facts(about), table(title, {**tests, "p-value": PValues(pvalues, errors)})]


def _treatments(fit: Fit, letters: Any = None, meaning: str = "") -> Section:
    order, word = shown_order(fit.data.ordered, fit.moments.effects), fit.scores_word
    options = fit.data.options
    columns = {
        "Treatment": fit.data.treatments[order],
        "n": fit.layout.replicates[order],
        f"{word} sum": fit.rank_sums[order],
        f"mean {word}": fit.mean_ranks[order],
        "effect" if fit.layout.uniform else "adjusted effect": fit.moments.effects[order],
    }
    if letters is not None:
        columns["letters"] = letters.iloc[order]
    rule = fit.ranking.rule.format(
        end="smallest" if options.ascending else "largest",
        within="" if fit.data.blocks is None else " in its block",
    )
    title = f"Mean {word}s{'' if fit.data.ordered else ', in order of effect'}. {rule} {meaning}"
    return table(title.strip(), columns, "describe() gives every treatment")


def _approximation_notes(test: Omnibus, alpha: float) -> list[Note]:
    """A note where chi-square gives another verdict, or a small p-value is off by half."""
    found, limit = test.pvalue, test.rows["chi2"].pvalue
    low, high = sorted([found.value, limit])
    # Resampling cannot resolve a p-value below its bound, so there the two do not disagree.
    if found.method == "asymptotic" or (found.se and low == limit and is_bound(high, found.se)):
        return []
    other_verdict = low <= alpha < high or low <= _STRICT_ALPHA < high
    far_off = low < _SMALL_P and high > max(_FAR_OFF * low, _TINY_P)
    if not (other_verdict or far_off):
        return []
    text = (
        f"The chi-square approximation, which other software reports, is too "
        f"{'large' if limit == high else 'small'} here: {probability(limit)} against the "
        f"{found.method} {probability(found.value, found.se)}. Report the latter."
    )
    return [remark("approximation", text)]


def _score_notes(fit: Fit) -> list[Note]:
    """Where the scores or the ties are not as usual."""
    options, notes = fit.data.options, []
    if fit.ranking.raw:
        notes += fit.data.response.scale_notes()
    if fit.design.n_tied_blocks and not fit.tie_correction:
        notes.append(remark("ties", "The variance is not corrected for the ties."))
    if options.tie_tolerance:
        text = f"Values within {options.tie_tolerance:g} of a neighbour count as tied."
        notes.append(remark("ties", text))
    return notes


def _fit_notes(fit: Fit, test: Omnibus, alpha: float = 0.05) -> list[Note]:
    notes = powerless_notes(test.pvalue.least, alpha) if fit.moments.df else []
    return [
        *notes,
        *_score_notes(fit),
        *_approximation_notes(test, alpha),
        *fit.data.notes,
        *test.notes,
    ]


def brief(fit: Fit, test: Omnibus) -> Summary:
    """What the fit itself found, with no further analysis."""
    sections = [*_head(fit, test), _treatments(fit)]
    return summarise(_title(fit), sections, _fit_notes(fit, test), fit.data.display_names)


def _trend(fit: Fit) -> tuple[list[Section], list[Note]]:
    data = fit.data
    if data.positional or not data.declared:
        reason = f"{data.treatment_name!r} has no declared order. {DECLARE_ORDER}"
        if data.declared:
            reason = (
                "the order of the columns may mean nothing. If it is meant, call components() or "
                "give levels=[...]."
            )
        note = remark("trend", f"Trends are left out: {reason}")
        return [], [note] if fit.design.n_treatments > 2 else []
    try:
        frame, notes = components(fit, 2, None, fit.inference)
    except ExactLimitError:
        frame, notes = components(fit, 2, None, fit.inference.without_exact())
        text = "Some components are past the exact limit; method='permutation' covers all."
        notes.append(remark("trend", text))
    columns = {"Component": frame.index, **frame[["z", "chi2", "df"]]}
    columns |= {"p-value": PValues.of(frame), "method": frame["method"]}
    order = listing(data.treatments, 12, quote=False)
    title = f"Trend components along {order}. Linear z > 0 is a rise"
    title += "; quadratic z < 0 is a peak." if len(frame) > 1 else "."
    return [table(title, columns)], notes


def _orders(fit: Fit, alpha: float, fit_resampled: bool) -> tuple[list[Section], list[Note]]:
    if fit.is_adjusted:
        return [], []
    on = "response" if fit.ranking.raw else "ranks"
    inference, notes = fit.inference.without_exact(), []
    if fit.is_raw and inference.chooses and not fit.is_ample:
        inference = inference.resampled(3 * fit.null.cost) or inference
    elif inference.resamples and inference.n_draws > DEFAULT_RESAMPLES:
        # Three orders cost as much as all the rest of the summary, and are only exploratory.
        text = (
            f"The ANOVA here has {DEFAULT_RESAMPLES:,} resamples; np_anova() has all of the fit's."
        )
        inference, notes = replace(inference, n_resamples=None), [remark("orders", text)]
    try:
        tests = anova_tests(one_factor_anova(fit, 3, on), inference)
    except DesignError as error:
        return [], [remark("orders", f"Nonparametric ANOVA is left out. {error}")]
    frame = tests.frame.xs(fit.data.treatment_name, level="term", drop_level=False)
    analysed = "responses"
    if on == "ranks":
        analysed = "ranks" if fit.data.blocks is None else "ranks within blocks"
    section = orders_section(
        f"Nonparametric ANOVA of the {analysed}, exploratory above order 1", frame
    )
    # Remarks on the ANOVA as such are left to the summary of np_anova().
    own = {"strata", "last order"} | ({"resampling"} if fit_resampled else set())
    notes += [x for x in order_notes(tests, frame, alpha) if x.severity or x.kind not in own]
    return [section], notes


def _no_pair_notes(fit: Fit, test: Omnibus, letters: Any, alpha: float) -> list[Note]:
    """Name the robust comparisons where a significant test finds no pair, if they can be made."""
    if letters is None or set(letters) != {"a"} or not within(test.pvalue.value, alpha):
        return []
    replicated = fit.layout.replicates.min() > 1
    if fit.is_adjusted or not replicated or not np.isfinite(fit.data.response.keys).all():
        return []
    return [no_pair_note("df.blocks.np_anova(..., on='aligned').")]


def summary(fit: Fit, test: Omnibus, alpha: float, comparisons: Any) -> Summary:
    if is_constant(fit):
        return brief(fit, test)
    letters, letter_notes = letters_of(fit, alpha, comparisons)
    trend, trend_notes = _trend(fit)
    orders, anova_notes = _orders(fit, alpha, test.pvalue.se is not None)
    meaning = "" if letters is None else letter_notes.pop(0).text
    letter_notes += _no_pair_notes(fit, test, letters, alpha)
    sections = [*_head(fit, test), _treatments(fit, letters, meaning), *trend, *orders]
    notes = [*_fit_notes(fit, test, alpha), *letter_notes, *trend_notes, *anova_notes]
    return summarise(_title(fit), sections, notes, fit.data.display_names)
