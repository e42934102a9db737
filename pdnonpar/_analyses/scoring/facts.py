"""What the scores of a rank model, and their test, are called."""

from __future__ import annotations

from typing import Any

import numpy as np

from pdnonpar._analyses.description import study_of
from pdnonpar._output.digits import Scale
from pdnonpar._output.facts import Caveat, Estimate, Study

from .fit import Fit


def fit_study(fit: Fit) -> Study:
    scores = "" if fit.ranking.raw else fit.score_name
    return study_of(fit.data, scores=scores, within=not fit.ranking.uses_values)


def name_of_test(fit: Fit) -> str:
    """What its users call the test. Two arms in strata have a name of their own."""
    in_strata = fit.design.kind in ("replicated", "unbalanced")
    if in_strata and fit.on_plain_ranks and fit.layout.n_treatments == 2:
        return "van Elteren"
    in_a_sentence = {"Aligned ranks": "aligned-ranks", "Rank ANCOVA": "rank ANCOVA"}
    return in_a_sentence.get(fit.ranked.test, fit.ranked.test)


def difference(fit: Fit, value: Any, noun: str = "difference") -> Estimate:
    """Of the effects, on the scale of the mean scores."""
    adjusted = "adjusted " if fit.is_adjusted or not fit.layout.uniform else ""
    name, scale = f"mean {fit.score_name}", Scale.for_size(np.ravel(value))
    if fit.ranking.raw:
        adjusted, name = f"the {adjusted}", "mean"
        scale = Scale.of_mean(fit.data.response, located=False)
    return Estimate(f"{noun} in {adjusted}{name}", value, scale, caveat=Caveat.VARIANCE)
