"""The rank ANCOVA's error rates and coverage, and the power that a baseline gains."""

import itertools
from functools import cache, partial

import numpy as np
import pandas as pd

import pdnonpar as pnp
from tests.support import FORMULA

from .harness import always, any_rejected, missed, nested, outside, rejected, resampling

LAYOUTS = {  # the treatments of each block
    "groups of 6 and 6": [[0] * 6 + [1] * 6],
    "groups of 6 and 24": [[0] * 6 + [1] * 24],
    "groups of 15 and 30": [[0] * 15 + [1] * 30],
    "4 groups of 6": [[0, 1, 2, 3] * 6],
    "6 blocks of 2": [[0, 1]] * 6,
    "6 blocks of 4": [[0, 1, 2, 3]] * 6,
    "9 blocks with gaps": [[0, 1, 2], [0, 1], [1, 2], [0, 2]] * 2 + [[0, 1, 2]],
    "2 strata of 40": [[0, 1] * 20] * 2,
    "3 unequal strata": [[0, 1, 2] * 4, [0, 0, 1, 2] * 5, [0, 1, 2, 2] * 8],
    "4 small strata with gaps": [
        [0, 0, 1, 1, 2],
        [0, 0, 0, 2, 2],
        [1, 1, 1, 2, 2],
        [0, 1, 1, 2, 2],
    ],
}
RESPONSES = {
    "normal": lambda y: y,
    "five-point": lambda y: np.rint(y).clip(-2, 2),
    "70% zeros": lambda y: np.maximum(y - 0.524, 0),
}
COVARIATES = ["baseline", "rating", "smoker"]


def experiment(rng, layout, response, shift, copies=1):
    """The baseline correlates at 0.7 with the response, before that is rounded."""
    blocks = LAYOUTS[layout] * copies
    treatment = np.hstack(blocks)
    baseline, other, noise = rng.normal(size=(3, len(treatment)))
    y = shift * (treatment == 0) + 0.7 * baseline + np.sqrt(0.51) * noise
    columns = {"y": RESPONSES[response](y), "treatment": treatment, "baseline": baseline}
    columns |= {"rating": np.rint(baseline + other).clip(-2, 2), "smoker": other > 0}
    return pd.DataFrame(columns).assign(block=np.repeat(range(len(blocks)), list(map(len, blocks))))


def model(frame, layout, n_covariates):
    formula = FORMULA if len(LAYOUTS[layout]) > 1 else "y ~ treatment"
    return pnp.RankModel.from_formula(formula, frame, covariates=COVARIATES[:n_covariates] or None)


def equal(rng, layout, response, n_covariates):
    def checks(frame, given):
        res = cache(lambda: model(frame, layout, n_covariates).fit(**given))
        return {
            "`fit(covariates=)`": lambda: rejected(res().pvalue),
            "its `pairwise()`": lambda: any_rejected(res().pairwise().table["pvalue"]),
        }

    while True:
        yield checks(experiment(rng, layout, response, 0), resampling(rng))


@cache
def _effects(layout, response, shift):
    """Randomisation makes the adjusted effects estimate what the plain ones do."""
    copies = 200_000 // len(np.hstack(LAYOUTS[layout]))
    frame = experiment(np.random.default_rng(0), layout, response, shift, copies)
    params = model(frame, layout, 0).fit("asymptotic").params.to_numpy()
    return params / (copies if len(LAYOUTS[layout]) == 1 else 1) * bool(shift)


def shifted(rng, layout, response, n_covariates, shift):
    truth = _effects(layout, response, shift)
    differences = np.subtract.outer(truth, truth)[np.triu_indices(len(truth), 1)]

    def checks(frame, given):
        res = cache(lambda: model(frame, layout, n_covariates).fit("asymptotic"))

        def pairs(alpha):
            """Where the covariates leave nothing of the scores, no interval is claimed."""
            ends = res().pairwise(alpha=alpha, method="auto", **given).conf_int()
            return ends.fillna({"lower": -np.inf, "upper": np.inf})

        found = {"`conf_int()`": lambda: missed(res().conf_int, truth)}
        if shift:  # without one, these intervals miss when the test rejects
            found["`contrast().conf_int()`"] = lambda: missed(
                res().contrast({0: 1, 1: -1}, method="auto", **given).conf_int, differences[0]
            )
            found["`pairwise().conf_int()`, all at once"] = lambda: nested(
                lambda alpha: outside(pairs(alpha), differences).any()
            )
        return found

    while True:
        yield checks(experiment(rng, layout, response, shift), resampling(rng))


@always(1000)
def power(rng, layout, response, shift):
    def found(frame, k):
        return rejected(model(frame, layout, k).fit(**resampling(rng, 999)).pvalue, "power")

    names = {0: "no covariate", 1: "the baseline", 3: "the baseline and two more"}
    while True:
        frame = experiment(rng, layout, response, shift)
        yield {name: partial(found, frame, k) for k, name in names.items()}


def settings():
    yield power, "groups of 15 and 30", "normal", 0.75
    yield power, "4 groups of 6", "normal", 1.25
    yield power, "2 strata of 40", "five-point", 0.5
    yield from itertools.product([shifted], LAYOUTS, RESPONSES, [1, 3], [1.5])
    yield from itertools.product([shifted], LAYOUTS, ["normal", "70% zeros"], [1, 3], [0])
    yield from itertools.product([equal], LAYOUTS, RESPONSES, [1, 3])
