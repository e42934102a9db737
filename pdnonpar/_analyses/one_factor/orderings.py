"""The goodness-of-fit test on the t! orderings of a complete block (St. Laurent and Turk)."""

import math
import numbers
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import boxcox, chdtrc

from pdnonpar._analyses.description import study_of
from pdnonpar._analyses.hypothesis import HypothesisResult
from pdnonpar._analyses.scoring.fit import Fit
from pdnonpar._engine import Array
from pdnonpar._engine.layout import distinct_rows
from pdnonpar._engine.nulls.choice import Inference, asymptotic
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._engine.nulls.occupancy import pairs_in, plan_matches, plan_partitions, sample_cells
from pdnonpar._engine.nulls.orderings import MAX_ORDERED, ordering_index
from pdnonpar._errors import DesignError, check_choice, counted, listing
from pdnonpar._notes import Note, announce, remark, warning
from pdnonpar._output.formats import compact
from pdnonpar._output.sections import Section, table

from .facts import orderings_facts

_LAMBDAS = {
    "pearson": 1.0,
    "log-likelihood": 0.0,
    "freeman-tukey": -0.5,
    "mod-log-likelihood": -1.0,
    "neyman": -2.0,
    "cressie-read": 2 / 3,
}
_SHOWN = 10


class OrderingsResult(HypothesisResult):
    """The result of `RankResults.orderings`.

    It also has the attributes of `HypothesisResult`.

    Attributes
    ----------
    counts : Series
        How many blocks show each observed tuple of ranks.
    """

    counts: pd.Series

    def _sections(self) -> list[Section]:
        top = self.counts.sort_values(ascending=False, kind="stable").iloc[:_SHOWN]
        names = listing(self.counts.index.names, 12, quote=False)
        columns = {"Ranks": [" ".join(map(str, ranks)) for ranks in top.index], "blocks": top}
        return [table(f"Most frequent orderings of {names}", columns)]


def _divergence(power: float, expected: float, counts: Array) -> Array:
    """Each cell's term of the power divergence, with its limit at an empty cell."""
    filled = np.maximum(counts, 1.0)
    if power == -1:
        terms = 2 * expected * np.log(expected / filled)
    else:
        terms = 2 / (power + 1) * filled * boxcox(filled / expected, power)
    return np.where(counts > 0, terms, 0.0 if power > -1 else np.inf)


def _untied_ranks(fit: Fit, ties: str) -> tuple[Array, list[Note]]:
    design, blocks = fit.design, fit.data.blocks
    if design.kind != "complete" or blocks is None:
        raise DesignError(
            f"The orderings test needs every treatment once in every block, but this layout is "
            f"{design.kind}. Use res.np_anova(on='ranks'), or missing='drop_blocks' if only a "
            "few cells are missing."
        )
    t = design.n_treatments
    if t > MAX_ORDERED:
        raise DesignError(
            f"The orderings test is limited to {MAX_ORDERED} treatments, and there are {t:,}. "
            "Use res.np_anova(on='ranks')."
        )
    ranks = fit.ranked.within.reshape(-1, t)
    tied = (ranks**2).sum(axis=1) != t * (t + 1) * (2 * t + 1) // 6
    if not tied.any():
        return ranks, []
    which = f"{counted(int(tied.sum()), 'block')} with ties ({listing(blocks[tied], 5)})"
    if ties == "raise" or tied.all():
        way_out = "" if tied.all() else "Pass ties='drop' to leave them out. "
        raise DesignError(
            f"The orderings test needs untied ranks, but {blocks.name!r} has {which}. "
            f"{way_out}res.anderson() allows ties."
        )
    return ranks[~tied], [
        remark(
            "dropped",
            f"Dropped {which}.",
            f"The test left out {counted(int(tied.sum()), 'block')} with ties.",
        )
    ]


def orderings(fit: Fit, lambda_: Any, ties: str, inference: Inference) -> OrderingsResult:
    fit.refuse_covariates("The orderings test", "components()")
    check_choice("ties", ties, ("raise", "drop"))
    if not (isinstance(lambda_, numbers.Real) and math.isfinite(lambda_)):
        check_choice("lambda_, unless it is a number,", lambda_, [*_LAMBDAS, None])
        lambda_ = _LAMBDAS[lambda_ or "pearson"]
    power = float(lambda_)
    ranks, notes = _untied_ranks(fit, ties)
    (b, t), s = ranks.shape, math.factorial(ranks.shape[1])
    seen, _, counts = distinct_rows(ranks.astype(np.int64))
    if power <= -1 and len(counts) < s:
        raise DesignError(
            f"With lambda_={power:g} the statistic is infinite, since only {len(counts):,} of the "
            f"{compact(s)} orderings occur. Use a lambda_ above -1, such as 'pearson'."
        )
    statistic = max(float(_divergence(power, b / s, counts).sum()), 0.0)
    pvalue = _pvalue(statistic, power, counts, s, inference)
    name = {1.0: "Pearson's X^2", 0.0: "G^2"}.get(power, f"the power divergence at {power:.4g}")
    meaning = (
        f"The statistic is {name} for equal chances of all orderings. It responds to differences "
        "in location (order 1), spread (order 2) or skewness (order 3) alike, without saying "
        "which. res.anderson() separates them; reading many of its orders is exploratory."
    )
    if pvalue.method == "asymptotic" and not _approximates(s, b):
        text = f"The chi-square approximation is invalid for {b} blocks of {t} treatments"
        advice = "it needs b >= 10 and b > sqrt(10 t!). Use method='exact' or 'permutation'."
        notes.append(warning("approximation", f"{text}: {advice}", f"{text}."))
    announce(notes)
    result = OrderingsResult(
        "Orderings",
        statistic,
        pvalue,
        partial(orderings_facts, fit),
        study=study_of(fit.data, within=True),
        df=s - 1,
        about=[*fit.data.facts, ("Blocks", b), ("Orderings seen", len(counts))],
        notes=[remark("statistic", meaning), *notes, *fit.data.notes],
    )
    names = [str(label) for label in fit.data.treatments]
    result.counts = pd.Series(counts, ordering_index(seen, names), name="count")
    return result


def _approximates(s: int, b: int) -> bool:
    return b >= 10 and b * b > 10 * s


def _pvalue(statistic: float, power: float, counts: Array, s: int, inference: Inference) -> PValue:
    b = int(counts.sum())
    if inference.chooses and not _approximates(s, b):
        inference = replace(inference, method="exact")
    # Both terms give a sum that rises with the statistic and stays of moderate size.
    term = pairs_in if power == 1 else partial(_divergence, power, max(b / s, 1.0))
    observed = float(term(counts * 1.0).sum())
    law = inference.law(
        "the orderings statistic",
        lambda _: (
            plan_matches(s, b, max(int(observed), 1)) if power == 1 else plan_partitions(s, b, term)
        ),
        partial(sample_cells, s, b, term),
    )
    if law is None:
        largest = _divergence(power, b / s, np.array([b * 1.0]))[0] if power > -1 else np.inf
        return asymptotic(chdtrc(float(s - 1), statistic), chdtrc(float(s - 1), largest))
    # The law is cut off at the observed value. At its true end all blocks agree.
    found = law.pvalue(lambda sums: sums, observed)
    return replace(found, least=min(float(s) ** (1 - b), found.value))
