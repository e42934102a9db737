"""The summary of a fitted model, drawn from all its analyses."""

from dataclasses import replace
from typing import Any

from pdnonpar._analyses.anova.analysis import Anova
from pdnonpar._analyses.anova.summary import anova_section, order_notes
from pdnonpar._analyses.anova.table import anova_tests
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.scores import RANKINGS
from pdnonpar._engine.nulls.choice import DEFAULT_RESAMPLES
from pdnonpar._errors import DesignError, ExactLimitError, counted, listing
from pdnonpar._inputs.checks.order import DECLARE_ORDER
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._notes import Note, remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import (
    compact,
    is_bound,
    number,
    probabilities,
    probability,
    shown_order,
)
from pdnonpar._output.notes import monte_carlo_notes, powerless_notes
from pdnonpar._output.sections import Section, facts, table

from .components import components
from .effect_size import effect_size_name
from .letters import letters_of
from .omnibus import Omnibus, is_constant


def one_factor_anova(fit: Fit, orders: int, on: str) -> Anova:
    fit.refuse_covariates("res.np_anova()", "df.blocks.np_anova(..., covariates=...)")
    model = AnovaDesign.of_treatments(fit.data)
    return Anova(model, orders, on, 2, fit.ranked.within)


def _title(fit: Fit) -> str:
    return fit.ranked.test + ("" if fit.ranked.test.endswith("ANCOVA") else " test")


def _head(fit: Fit, test: Omnibus) -> list[Section]:
    design, q = fit.design, fit.moments.statistic
    about: list[tuple[str, Any]] = [*fit.data.facts, ("Design", design.kind)]
    about += [("Observations", design.nobs), ("Treatments", design.n_treatments)]
    about += [] if fit.data.blocks is None else [("Blocks", design.n_blocks)]
    if design.kind == "balanced-incomplete":
        about += [
            ("k, r, lambda", f"{design.block_size}, {design.replicates}, {design.concurrence}")
        ]
    elif design.n_empty_cells:
        about += [("Empty cells", design.n_empty_cells)]
    about += [("Statistic", number(q)), ("P-value", probability(test.pvalue.value, test.pvalue.se))]
    about += [("Method", test.pvalue.method), (effect_size_name(fit), number(fit.effect_size))]
    rows = test.rows.values()
    tests = {
        "Test": test.rows,
        "statistic": (number(row.statistic) for row in rows),
        "df": (compact(row.df_num) for row in rows),
        "df denom": (compact(row.df_denom) for row in rows),
        "p-value": (
            probability(row.pvalue, test.pvalue.se if name == "permutation" else None)
            for name, row in test.rows.items()
        ),
    }
    return [facts(about), table("Tests that all treatments are alike", tests, "lrrrr")]


def _treatments(fit: Fit, letters: Any = None) -> Section:
    order, word = shown_order(fit.data.ordered, fit.moments.effects), fit.scores_word
    columns = {
        "Treatment": fit.data.treatments[order],
        "n": fit.layout.replicates[order],
        f"{word} sum": map(compact, fit.rank_sums[order]),
        f"mean {word}": map(number, fit.mean_ranks[order]),
        "effect": map(number, fit.moments.effects[order]),
    } | ({} if letters is None else {"letters": letters.iloc[order]})
    title = f"Mean {word}s" if fit.data.ordered else f"Mean {word}s, in order of effect"
    return table(title, columns, "lrrrrl"[: len(columns)], "describe() gives every treatment")


def _approximation_notes(test: Omnibus, alpha: float) -> list[Note]:
    """A note where chi-square gives another verdict, or a small p-value is off by half."""
    found, limit = test.pvalue, test.rows["chi2"].pvalue
    low, high = sorted([found.value, limit])
    # Resampling cannot resolve a p-value below its bound, so there the two do not disagree.
    if found.method == "asymptotic" or (found.se and low == limit and is_bound(high, found.se)):
        return []
    other_verdict = low <= alpha < high or low <= 0.01 < high
    if not (other_verdict or (low < 0.1 and high > max(1.5 * low, 1e-3))):
        return []
    text = (
        f"The chi-square approximation, which other software reports, is too "
        f"{'large' if limit == high else 'small'} here: {probability(limit)} against the "
        f"{found.method} {probability(found.value, found.se)}. Report the latter."
    )
    return [remark("approximation", text)]


def _score_notes(fit: Fit) -> list[Note]:
    """What the scores are, and how ties were treated."""
    design, options, blocked = fit.design, fit.data.options, fit.data.blocks is not None
    rule = RANKINGS[options.ranking].rule.format(
        end="smallest" if options.ascending else "largest",
        within=" in its block" if blocked else "",
    )
    if not fit.layout.uniform:
        rule += f" Effects are adjusted for blocks; mean {fit.scores_word}s are not."
    notes = [remark("scores", rule)]
    if options.ranking == "none":
        notes += fit.data.response.scale_notes()
    elif n_tied := design.n_tied_blocks:
        verb = "has" if n_tied == 1 else "have"
        tied_blocks = f"{n_tied:,} of {counted(design.n_blocks, 'block')} {verb}"
        text = (
            f"{tied_blocks if blocked else 'The responses have'} ties, which get "
            f"{'midranks' if fit.on_ranks else 'the score of their middle place'}. The variance "
            f"{'is' if fit.tie_correction else 'is not'} corrected for them."
        )
        notes.append(remark("ties", text))
    if options.tie_tolerance:
        text = f"Values within {options.tie_tolerance:g} of a neighbour count as tied."
        notes.append(remark("ties", text))
    return notes


def _fit_notes(fit: Fit, test: Omnibus, alpha: float = 0.05) -> list[Note]:
    notes = powerless_notes(test.pvalue.least, alpha) if fit.moments.df else []
    notes += _score_notes(fit) + monte_carlo_notes([test.pvalue])
    return [*notes, *_approximation_notes(test, alpha), *fit.data.notes, *test.notes]


def brief(fit: Fit, test: Omnibus) -> Summary:
    """What the fit itself found, with no further analysis."""
    sections = [*_head(fit, test), _treatments(fit)]
    return summarise(_title(fit), sections, _fit_notes(fit, test))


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
    columns = {
        "Component": frame.index,
        "z": map(number, frame["z"]),
        "chi2": map(number, frame["chi2"]),
        "df": frame["df"],
        "p-value": probabilities(frame),
        "method": frame["method"],
    }
    text = (
        f"Components follow the order {listing(data.treatments, 12, quote=False)}, equally spaced, "
        "and are two-sided. Linear (Page) z > 0 is a rise"
    )
    text += "; quadratic (umbrella) z < 0 is a peak, and z > 0 a valley." if len(frame) > 1 else "."
    return [table("Trend components", columns, "lrrrrr")], [*notes, remark("trend", text)]


def _orders(fit: Fit, alpha: float) -> tuple[list[Section], list[Note]]:
    if fit.is_adjusted:
        return [], []
    on = "response" if fit.data.options.ranking == "none" else "ranks"
    inference, notes = fit.inference.without_exact(), []
    if fit.is_raw and inference.method == "auto" and not fit.is_ample:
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
    ranks = "the ranks" if fit.data.blocks is None else "the ranks within blocks"
    ranks = ranks if on == "ranks" else "the responses"
    section = anova_section(f"Nonparametric ANOVA of {ranks}", frame)
    return [section], order_notes(tests, frame, alpha) + notes


def summary(fit: Fit, test: Omnibus, alpha: float, comparisons: Any) -> Summary:
    if is_constant(fit):
        return brief(fit, test)
    letters, letter_notes = letters_of(fit, alpha, comparisons)
    trend, trend_notes = _trend(fit)
    orders, anova_notes = _orders(fit, alpha)
    sections = [*_head(fit, test), _treatments(fit, letters), *trend, *orders]
    notes = [*_fit_notes(fit, test, alpha), *letter_notes, *trend_notes, *anova_notes]
    return summarise(_title(fit), sections, notes)
