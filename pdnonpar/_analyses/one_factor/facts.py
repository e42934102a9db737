"""The facts of a fitted model and of its analyses, for paragraphs and tables."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from pdnonpar._analyses.comparisons.facts import marked
from pdnonpar._analyses.description import (
    agreeing_typical,
    quartile_columns,
    response_means,
    sample_of,
    sizes_of,
    typical,
)
from pdnonpar._analyses.scoring.facts import difference, fit_study, name_of_test
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._analyses.scoring.uncertainty import Uncertainty
from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._notes import Note, how
from pdnonpar._output.digits import BOUNDED, CHANCE, Scale
from pdnonpar._output.escapes import symbol
from pdnonpar._output.facts import Claim, Estimate, Levels, Report, Table, Test, Tests
from pdnonpar._output.names import level_names
from pdnonpar._output.notes import monte_carlo_notes
from pdnonpar._references import METHODS

from .effect_size import effect_size_interval
from .letters import lettered_comparisons
from .omnibus import Omnibus

_EFFECT_SIZES = {"Friedman": f"Kendall's {symbol('W')}", "Kruskal-Wallis": symbol("epsilon2")}


def description(uncertainty: Uncertainty, alpha: float, letters: Any) -> pd.DataFrame:
    fit = uncertainty.fit
    columns = {
        "n": fit.layout.replicates.copy(),
        **quartile_columns(fit.data, fit.layout.treatment),
    }
    columns |= {"mean_rank": fit.mean_ranks, "param": fit.moments.effects}
    columns |= dict(zip(("lower", "upper"), uncertainty.interval(alpha), strict=True))
    return pd.DataFrame({**columns, "letters": np.asarray(letters)}, fit.data.treatments.copy())


def mean_scores(fit: Fit) -> Levels:
    """They are adjusted wherever plain ones might contradict the test."""
    data, study = fit.data, fit_study(fit)
    name, of, values = f"mean {study.scores}".strip(), "", fit.mean_ranks
    if fit.is_adjusted or fit.design.kind in ("incomplete", "unbalanced"):
        name, values = f"adjusted {name}", fit.moments.effects + fit.origin
        if not fit.layout.uniform:
            name, of = "adjusted effect", f" on the {name.removeprefix('adjusted ')}"
    if study.scores:
        gloss = f"{fit.scores_word}s"
        levels = Levels(name, values, Scale.for_size(values), labels=data.treatments, gloss=gloss)
    elif of:
        scale = Scale.of_mean(data.recorded, located=False)
        levels = Levels(name, study.direction * values, scale, labels=data.treatments)
    else:
        levels = response_means(data, name, values, data.treatments)
    within = study.within and data.blocks is not None
    return replace(levels, of=of, ordered=data.ordered, within=within)


def treatment_cells(fit: Fit, cells: str) -> Levels:
    """Effects in uneven blocks are centred on the mean score, to stand beside mean ranks."""
    data = fit.data
    if cells == "median":
        return typical(data, data.layout.treatment, data.treatments)
    if cells == "mean":
        data.response.require_finite("cells='mean'", "Use cells='median' or 'rank'.")
        sums = data.layout.treatment_sums(data.response.numbers().values)
        return response_means(data, "mean", sums / data.layout.replicates, data.treatments)
    scores = mean_scores(fit)
    if not (scores.of and scores.gloss):
        return scores
    centred = scores.value + fit.rank_sums.sum() / data.layout.nobs
    return replace(scores, name=f"adjusted mean {fit.score_name}", of="", value=centred)


def _omnibus_test(fit: Fit, test: Omnibus) -> Test:
    letter = "H" if fit.ranked.test == "Kruskal-Wallis" else "chi2"
    return Test(Claim.DIFFERS, letter, fit.moments.statistic, [fit.moments.df], test.pvalue)


def _notes(fit: Fit, test: Omnibus) -> list[Note]:
    notes = [*test.notes, *monte_carlo_notes([test.pvalue]), *fit.data.notes]
    if fit.design.n_tied_blocks and not fit.tie_correction:
        notes.append(how("ties", "The statistic was not corrected for ties."))
    return notes


def fit_facts(uncertainty: Uncertainty, omnibus: Omnibus, alpha: float) -> Report:
    fit, data = uncertainty.fit, uncertainty.fit.data
    name, test, sample = name_of_test(fit), _omnibus_test(fit, omnibus), sample_of(data)
    measure = _EFFECT_SIZES.get(name, "share of variance explained")
    size = Estimate(measure, fit.effect_size, BOUNDED, effect_size_interval(uncertainty, alpha))
    complete = sample.occasions is not None  # then the number of blocks says it all
    test = replace(test, estimates=[size], n=sample.n if complete else None)
    details = [mean_scores(fit)]
    if data.blocks is None and not fit.is_raw:
        details += agreeing_typical(data, fit.moments.effects)
    tests, notes = Tests(name, [test], fit.is_adjusted), _notes(fit, omnibus)
    return Report(
        fit_study(fit), METHODS[name], None if complete else sample, tests, details, notes
    )


def fit_table(fit: Fit, omnibus: Omnibus, comparisons: Any, alpha: float) -> Table:
    data = fit.data
    columns = [typical(data, fit.layout.treatment, data.treatments), mean_scores(fit)]
    tests = Tests(name_of_test(fit), [_omnibus_test(fit, omnibus)])
    table = Table(fit_study(fit), sizes_of(data), columns, tests, _notes(fit, omnibus))
    return marked(table, lettered_comparisons(fit, alpha, comparisons)[0], data)


def _along(fit: Fit, scores: Array | None = None) -> pd.Series:
    labels = fit.data.treatments
    return pd.Series(np.arange(len(labels)) if scores is None else scores, labels)


def page_facts(fit: Fit, scores: Array, result: Any, alpha: float) -> Report:
    step = "step" if (np.diff(np.sort(scores)) == 1).all() else "unit of score"
    slope = difference(fit, result._estimate, f"change per {step}")
    return result._stated(
        "Page",
        sample_of(fit.data),
        Claim.TREND,
        "z",
        estimates=[result._size(slope, alpha)],
        sign=result.statistic,
        weights=_along(fit, scores),
    )


def umbrella_facts(fit: Fit, scores: Array, result: Any, alpha: float) -> Report:
    sample, details = sample_of(fit.data), [mean_scores(fit)]
    along = _along(fit, scores)
    return result._stated(
        "umbrella", sample, Claim.TURN, "z", details, sign=result.statistic, weights=along
    )


def jonckheere_facts(fit: Fit, n_pairs: float, result: Any, alpha: float) -> Report:
    share = Estimate("share of pairs in rising order", result.J / max(n_pairs, 1), CHANCE)
    return result._stated(
        result.test,
        sample_of(fit.data),
        Claim.TREND,
        "z",
        estimates=[share],
        sign=result.statistic,
        weights=_along(fit),
        also={"J": result.J},
        total=n_pairs,
    )


def mack_wolfe_facts(fit: Fit, peak: int, given: bool, result: Any, alpha: float) -> Report:
    where = level_names(fit.data.treatments, fit.data.display_names)[peak]
    return result._stated(
        result.test,
        sample_of(fit.data),
        Claim.TURN,
        "z",
        [mean_scores(fit)],
        weights=_along(fit),
        at=f", at {where}" if given else f", at a level chosen from the data ({where})",
        also={"A": result.A},
    )


def anderson_facts(fit: Fit, result: Any, alpha: float) -> Report:
    """The orders are named up to the first that has an effect, which those above it share."""
    orders = []
    for order, row in result.by_order.iloc[:3].iterrows():
        pvalue = PValue(row["pvalue"], row["method"], row.get("pvalue_se"))
        orders.append(Test(Claim.ASPECT, "chi2", row["chi2"], [row["df"]], pvalue, at=order))
        if pvalue.value <= alpha:
            break
    details = [Tests("component", orders)] if len(result.by_order) > 1 else []
    sample = sample_of(fit.data)
    return result._stated("Anderson", sample, Claim.ASPECT, "chi2", details, at="rank distribution")


def orderings_facts(fit: Fit, result: Any, alpha: float) -> Report:
    counts, details = result.counts, []
    if (counts == counts.max()).sum() == 1:
        of = f" in the commonest ordering ({counts.max():,} of {counts.sum():,})"
        ranks, labels = np.array(counts.idxmax()), fit.data.treatments
        details = [Levels("rank", ranks, Scale(0), labels=labels, of=of, gloss="ranks")]
    return result._stated("orderings", sample_of(fit.data), Claim.ORDERINGS, "chi2", details)
