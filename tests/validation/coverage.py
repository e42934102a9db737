"""How often each interval misses. The truth is what the design gives when repeated many times."""

import itertools
from functools import cache, partial

import numpy as np
import pandas as pd

from tests.support import FORMULA

from .harness import missed, nested, outside

PATTERNS = {
    "complete": [[0, 1, 2, 3]],
    "gaps": [[0, 1, 2, 3], [0, 1, 2], [1, 2, 3], [0, 3], [0, 1, 2, 3], [0, 2, 3]],
    "repeats": [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 1, 2, 3, 3]],
}
CENTRES = [[2, 2, 2, 2], [9, 3, 6, 3], [12, 14, 10, 24]]  # the sizes of the cells
HARD = {
    "unequal centres": [np.repeat(range(4), sizes) for sizes in CENTRES],
    "a stray centre": [np.repeat(range(4), sizes) for sizes in CENTRES],
    "empty cells": [np.repeat(range(4), n) for n in ([4, 0, 3, 1], [2, 5, 0, 3], [1, 2, 4, 2])],
    "stray blocks": PATTERNS["complete"],
}
SHIFTS = {"none": 0.0, "moderate": 0.5, "strong": 3.0}


def experiment(rng, layout, size, shift, ties, copies=1):
    """``size`` is the number of blocks, or that of the middle one of unequal groups."""
    if layout == "one-way":
        blocks = [np.repeat(range(4), [size * 2 // 3, size, size, 3 * size])]
    else:
        blocks = ((PATTERNS | HARD)[layout] * size)[:size]
    treatment = np.tile(np.hstack(blocks), copies)
    block = np.repeat(np.arange(len(blocks) * copies), [len(b) for b in blocks] * copies)
    if layout == "stray blocks":  # one in ten, at random, has the effects reversed
        shift = shift * np.where(rng.random(block[-1] + 1) < 0.1, -1, 1)[block]
    elif layout == "a stray centre":  # the same one every time
        shift = shift * np.where(block % size == 1, -1, 1)
    y = shift * treatment + rng.normal(size=len(block))
    return pd.DataFrame({"block": block, "treatment": treatment, "y": np.rint(y) if ties else y})


def _fit(rng, layout, size, effect, response, ranking, copies=1):
    frame = experiment(rng, layout, size, SHIFTS[effect], response == "tied", copies)
    formula = "y ~ treatment" if layout == "one-way" else FORMULA
    return frame.blocks.fit(formula, method="asymptotic", ranking=ranking)


def _copies(layout, size):
    return 60_000 // size // (5 if "centre" in layout else 1)


@cache
def _limit(layout, size, effect, response, ranking):
    copies, real = _copies(layout, size), effect != "none"
    res = _fit(np.random.default_rng(0), layout, size, effect, response, ranking, copies)
    pooled = ranking in ("aligned", "quade") or (layout, ranking) == ("one-way", "within")
    params = res.params.to_numpy() / (copies if pooled else 1)
    if (layout, ranking) == ("one-way", "normal"):  # these scores depend on the number of rows
        frame = experiment(np.random.default_rng(0), layout, size, SHIFTS[effect], False, copies)
        params = frame.blocks.fit(FORMULA, method="asymptotic", ranking=ranking).params.to_numpy()
    return params * real, res.effect_size * real


@cache
def _pair_limit(*setting):
    res = _fit(np.random.default_rng(0), *setting, "within", _copies(*setting[:2]))
    return res.pairwise(control=0).effect_sizes().iloc[0]


def _rank_intervals(res, setting):
    (params, size), weights = _limit(*setting), np.array([1, -1, 0, 0])
    other = ", other `ranking`" * (setting[-1] != "within")
    checks = {
        f"`conf_int()`{other}": lambda: missed(res.conf_int, params),
        f"`effect_size_conf_int()`{other}": lambda: missed(res.effect_size_conf_int, size),
        f"`contrast().conf_int()`{other}": lambda: missed(
            res.contrast(weights).conf_int, weights @ params
        ),
    }
    if other:
        return checks
    differences = np.subtract.outer(params, params)[np.triu_indices(4, 1)]
    row = cache(lambda alpha: res.pairwise(control=0).effect_sizes(alpha).iloc[0])
    truth = _pair_limit(*setting[:-1])
    shift = truth["shift"] if setting[3] == "tied" or "stray" in setting[0] else SHIFTS[setting[2]]
    checks["`pairwise().conf_int()`, all at once"] = lambda: nested(
        lambda alpha: outside(res.pairwise().conf_int(alpha), differences).any()
    )
    return checks | {
        "`effect_sizes()`, superiority": lambda: missed(
            lambda alpha: row(alpha)[["lower", "upper"]], truth["superiority"]
        ),
        "`effect_sizes()`, shift": lambda: missed(
            lambda alpha: row(alpha)[["shift_lower", "shift_upper"]], shift
        ),
    }


def rank_model(rng, *setting):
    while True:
        yield _rank_intervals(_fit(rng, *setting), setting)


def few_blocks(rng, size, shift):
    """Here the exact p-value, which sets the lower end, is far from the chi-square one."""

    def fitted(copies, **options):
        return experiment(rng, "complete", size, shift, False, copies).blocks.fit(
            FORMULA, **options
        )

    truth = fitted(10_000, method="asymptotic").effect_size
    name = "`effect_size_conf_int()`, exact p-value"
    return itertools.repeat({name: lambda: missed(fitted(1).effect_size_conf_int, truth)})


def _samples(rng, size, effect, response):
    y = rng.normal(size=3 * size) + SHIFTS[effect] * (np.arange(3 * size) < size)
    frame = pd.DataFrame(
        {"y": np.rint(y) if response == "tied" else y, "g": np.arange(3 * size) >= size}
    )
    one = frame[:size].blocks
    return (
        one.sign_test("y ~ 1"),
        one.signed_rank_test("y ~ 1"),
        frame.blocks.rank_sum_test("y ~ g"),
    )


@cache
def _sample_limit(*setting):
    return _samples(np.random.default_rng(0), 100_000, *setting)


def samples(rng, size, effect, response):
    def erred(results, interval, estimate):
        truth = np.array([getattr(limit, estimate) for limit in _sample_limit(effect, response)])
        return missed(lambda alpha: [getattr(res, interval)(alpha) for res in results()], truth)

    while True:
        results = cache(partial(_samples, rng, size, effect, response))
        yield {
            "two samples, `conf_int()`": partial(erred, results, "conf_int", "estimate"),
            "two samples, rank-biserial": partial(
                erred, results, "effect_size_conf_int", "effect_size"
            ),
        }


def settings():
    layouts = [*PATTERNS, "one-way"]
    cases = [("none", "untied"), ("moderate", "tied"), ("strong", "untied"), ("strong", "tied")]
    for size, layout, case in itertools.product([3, 6, 20], layouts, cases):
        yield rank_model, layout, size, *case, "within"
    for layout, case in itertools.product(HARD, cases):
        for size in [10, 30] if layout == "stray blocks" else [3]:
            yield rank_model, layout, size, *case, "within"
    yield from itertools.product([few_blocks], [2, 3, 5], [0.2, 0.4, 0.7])
    for ranking in "normal", "none", "aligned", "quade":
        yield rank_model, "unequal centres", 3, "moderate", "untied", ranking
    for layout in layouts:
        yield rank_model, layout, 100, "moderate", "untied", "within"
        rankings = ["normal", "none", *["aligned", "quade"] * (layout != "one-way")]
        for effect, ranking in itertools.product(["moderate", "strong"], rankings):
            yield rank_model, layout, 20, effect, "untied", ranking
    yield from ((samples, size, *case) for size, case in itertools.product([3, 6, 20], cases))
