"""How often each test rejects a true hypothesis, and each comparison errs on any equal pair.

A trial takes a generator and a setting, and says for each test whether it erred.
"""

import itertools

import numpy as np
import pandas as pd

from .designs import GROUP_SPREADS, LAYOUTS, RESPONSES, experiment, formula, responses, trial

ALPHA = 0.05 * (1 + 1e-12)


def options(rng):
    """The level of a Monte Carlo test does not depend on the number of resamples."""
    return {"n_resamples": 199, "rng": int(rng.integers(2**32)), "progress": False}


def rejections(name, pvalues):
    return {name.format(label): p <= ALPHA for label, p in pvalues.items()}


ANALYSES = {
    "`page()`": lambda res: res.page(),
    "`umbrella()`": lambda res: res.umbrella(),
    "`contrast()`": lambda res: res.contrast({0: 1, 3: -1}),
    "`jonckheere()`": lambda res: res.jonckheere(),
    "`mack_wolfe(peak)`": lambda res: res.mack_wolfe(2),
    "`mack_wolfe()`": lambda res: res.mack_wolfe(),
    "`anderson()`": lambda res: res.anderson(),
    "`orderings()`": lambda res: res.orderings(),
}


def _fit(rng, layout, response, partial=False, **more):
    """Without its own p-value, which the analyses do not need."""
    frame = experiment(rng, layout, response, partial)
    return frame.blocks.fit(formula(layout), method="asymptotic", **more)


def omnibus(rng, layout, response, ranking):
    frame = experiment(rng, layout, response)
    res = frame.blocks.fit(formula(layout), ranking=ranking, **options(rng))
    return {"`fit()`" if ranking == "within" else f'`ranking="{ranking}"`': res.pvalue <= ALPHA}


def analysis(rng, layout, response, name):
    frame = experiment(rng, layout, response)
    res = frame.blocks.fit(formula(layout), **options(rng))
    return {name: ANALYSES[name](res).pvalue <= ALPHA}


def components(rng, layout, response):
    table = _fit(rng, layout, response).components(method="auto", **options(rng))
    return {"`components()`": table["pvalue"].to_numpy() <= ALPHA}


def anova(rng, layout, response, on):
    frame = experiment(rng, layout, response)
    table = frame.blocks.np_anova(formula(layout), on=on, **options(rng)).table
    pvalues = table.xs("treatment", level="term")["pvalue"].reindex([1, 2, 3])
    return {f"`np_anova()` on {on}": pvalues.to_numpy() <= ALPHA}


def cmh(rng, layout, response):
    frame = experiment(rng, layout, response)
    frame["y"] = np.minimum(np.ceil(frame["y"]), 4)
    return rejections(
        "`cmh()`, {}", frame.blocks.cmh(formula(layout), **options(rng)).table["pvalue"]
    )


def samples(rng, size, response):
    y = RESPONSES[response](rng.normal(size=(4, size)))
    pairs = pd.DataFrame({"a": y[0], "b": y[1]}).blocks
    groups, more = (
        pd.DataFrame({"y": y.ravel(), "g": np.arange(4 * size) < size}).blocks,
        options(rng),
    )
    found = {
        "sign_test": pairs.sign_test("a - b ~ 1", **more),
        "signed_rank_test": pairs.signed_rank_test("a - b ~ 1", **more),
        "rank_sum_test": groups.rank_sum_test("y ~ g", **more),
        "median_test": groups.median_test("y ~ g", **more),
    }
    runs = [groups.runs_test(text, **more).pvalue <= ALPHA for text in ("y ~ 1", "y ~ g")]
    return rejections("`{}()`", {name: res.pvalue for name, res in found.items()}) | {
        "`runs_test()`": runs
    }


def comparison(rng, layout, response, procedure, control=None):
    res = _fit(rng, layout, response, True)
    table = res.pairwise(procedure, control, method="auto", **options(rng)).table
    equal = table["group1"].to_numpy() % 2 == table["group2"].to_numpy() % 2
    return {
        f'`"{procedure}"`' + ", control" * (control is not None): table["reject"]
        .to_numpy()[equal]
        .any()
    }


def logical(rng, layout, response):
    res, found = _fit(rng, layout, response, True), {}
    for name in "shaffer", "bergmann-hommel":
        table = res.pairwise("wilcoxon", p_adjust=name).table
        equal = table["group1"].to_numpy() % 2 == table["group2"].to_numpy() % 2
        found[f'`"wilcoxon"`, `"{name}"`'] = table["reject"].to_numpy()[equal].any()
    return found


MIXED = "y ~ arm * visit | subject"


def small(sizes):
    return ", under 15 units" * (min(sizes) < 15)


def factorial(rng, sizes, response):
    res = trial(rng, sizes, response, [0.2, 0.2]).blocks.factorial(MIXED)
    found = {
        "`factorial()`": res.table["pvalue"].to_numpy() <= ALPHA,
        "its `components()` and `contrast()`": res.components("visit", "arm")["pvalue"].to_numpy()
        <= ALPHA,
    }
    return {name + small(sizes): value for name, value in found.items()}


def factorial_pairs(rng, sizes, response):
    res = trial(rng, sizes, response, [0.2, 0.2], [[0, 0, 0, 0], [0, 0, 0, 1.5]]).blocks.factorial(
        MIXED
    )
    arms, visits = res.pairwise("arm", by="visit").table, res.pairwise("visit").table
    errs = [arms["reject"][:3].any(), visits["reject"][visits["group2"] < 3].any()]
    return {"`factorial().pairwise()`" + small(sizes): errs}


def strata(rng, sizes, response, dropout):
    """The arms are equal, but the visits are not, which is what misleads plain means."""
    frame = trial(rng, sizes, response, dropout, np.linspace(0, 1, 4))
    pvalues = frame.blocks.np_anova(MIXED, 1, **options(rng)).table.loc[1, "pvalue"]
    where = ", unequal dropout" * (dropout[0] != dropout[1])
    return rejections(
        "strata, {}" + where, pvalues[["arm", "arm:visit"]].set_axis(["between", "within"])
    )


GRID = [(layout, response) for layout in LAYOUTS for response in responses(layout)]
ARMS = list(
    itertools.product(
        [(15, 15), (15, 30), (60, 20), (5, 5), (10, 10), (5, 30)], ["skewed", "five-point"]
    )
)


def tests():
    for layout, response in GRID:
        blocked, untied = layout != "unequal groups", response in ("normal", "skewed")
        for ranking in ["within", "normal", "none", *["aligned", "quade"] * blocked]:
            yield omnibus, layout, response, ranking
        skipped = ["`anderson()`"] * layout.startswith("unequal")
        skipped += ["`orderings()`"] * (layout not in ("complete", "large") or not untied)
        yield from ((analysis, layout, response, name) for name in ANALYSES if name not in skipped)
        yield components, layout, response
        yield from ((anova, layout, response, on) for on in ("ranks", "response"))
        if response in ("five-point", "mostly zero"):
            yield cmh, layout, response
    yield from itertools.product([samples], [8, 40], RESPONSES)
    for sizes, response in ARMS:
        yield factorial, sizes, response
        if sizes != (5, 5):
            yield from ((strata, sizes, response, gaps) for gaps in ((0.2, 0.2), (0.35, 0.05)))


def comparisons():
    for layout, response in [*GRID, *itertools.product(LAYOUTS, [GROUP_SPREADS])]:
        alone = ["steel-dwass"] * (layout == "unequal groups")
        for procedure in ["nemenyi", "dunn", "conover", "wilcoxon", *alone]:
            yield comparison, layout, response, procedure
        yield from ((comparison, layout, response, name, 1) for name in ["nemenyi", *alone])
        if layout in ("complete", "unequal groups"):
            yield logical, layout, response
    yield from ((factorial_pairs, *setting) for setting in ARMS)
