"""Error rates of `np_anova` in classical designs, and of its comparisons."""

import itertools
from functools import cache

import numpy as np
import pandas as pd

from .designs import MIXED, trial
from .harness import always, any_rejected, counted, rejected, resampling

LAWS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "skewed": lambda rng, n: rng.lognormal(size=n) / 2,
    "heavy": lambda rng, n: rng.standard_t(2, size=n) / 2,
    "binary": lambda rng, n: 2.0 * (rng.random(n) < 0.3),
}


def crossed(**sizes):
    return pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))


def square(rng, n):
    frame = crossed(r=n, c=n)
    return frame.assign(a=(rng.permutation(n)[frame["r"]] + rng.permutation(n)[frame["c"]]) % n)


def lattice(rng, n):
    return crossed(s=3, r=n, c=n).assign(a=np.hstack([rng.permutation(n * n) for _ in range(3)]))


def groups(*sizes):
    return lambda rng: pd.DataFrame({"a": np.repeat(range(len(sizes)), sizes)})


def incomplete(rng):
    blocks = list(itertools.combinations(range(6), 3))
    return pd.DataFrame({"r": np.repeat(range(len(blocks)), 3), "a": np.ravel(blocks)})


def lost(frame, share):
    return lambda rng: frame[rng.random(len(frame)) > share]


# The layout, the formula, and the block terms that get random effects.
DESIGNS = {
    "6 groups of 4": (groups(*[4] * 6), "y ~ a", ""),
    "groups of 3, 30, 3, 30, 3": (groups(3, 30, 3, 30, 3), "y ~ a", ""),
    "40 groups of 4": (groups(*[4] * 40), "y ~ a", ""),
    "6 in 4 blocks": (lost(crossed(r=4, a=6), 0), "y ~ a | r", "r"),
    "6 in 20 blocks of 3": (incomplete, "y ~ a | r", "r"),
    "6 in 20 blocks, 30% lost": (lost(crossed(r=20, a=6), 0.3), "y ~ a | r", "r"),
    "square of 4": (lambda rng: square(rng, 4), "y ~ a | r + c", "r c"),
    "square of 6": (lambda rng: square(rng, 6), "y ~ a | r + c", "r c"),
    "square of 6, 2 lost": (lambda rng: square(rng, 6).iloc[2:], "y ~ a | r + c", "r c"),
    "3 squares of 9": (lambda rng: lattice(rng, 3), "y ~ a | s / (r + c)", "s s:r s:c"),
    "split plot": (lost(crossed(r=4, a=5, b=3), 0), "y ~ a * b | r / a", "r r:a"),
    "split plot, 5% lost": (lost(crossed(r=4, a=5, b=3), 0.05), "y ~ a * b | r / a", "r r:a"),
    "strip plot": (lost(crossed(r=3, a=5, b=3), 0), "y ~ a * b | r / (a + b)", "r r:a r:b"),
    "6 subjects": (lost(crossed(r=6, a=5, b=2), 0), "y ~ a * b | r / (a * b)", "r r:a r:b"),
}
STRATIFIED = list(DESIGNS)[-4:]
DESIGNS["split plot in 3 blocks"] = lost(crossed(r=3, a=2, b=3), 0), "y ~ a * b | r / a", "r r:a"


def experiment(rng, design, law):
    layout, formula, blocks = DESIGNS[design]
    frame = layout(rng)
    y = LAWS[law](rng, len(frame))
    for term in blocks.split():
        codes = np.ravel_multi_index(
            frame[term.split(":")].to_numpy().T, [50] * (1 + (":" in term))
        )
        y = y + LAWS[law](rng, codes.max() + 1)[codes]
    return frame.assign(y=y), formula


def terms(rng, design, law, on, method):
    def pvalues():
        frame, formula = experiment(rng, design, law)
        res = frame.blocks.np_anova(formula, 1, on, method=method, **resampling(rng))
        return rejected(res.table["pvalue"].to_numpy()[: 3 if "*" in formula else 1])

    name = "`np_anova()` with strata" if "*" in DESIGNS[design][1] else f'`np_anova(on="{on}")`'
    return itertools.repeat({name: pvalues})


def _pairs(frame, formula, on, order, controlled):
    far = frame["a"].max() - 1
    frame["y"] += 10 * (frame["a"] - far + 1).clip(0) * (order == 1)
    anova = cache(lambda: frame.blocks.np_anova(formula, order, on, method="asymptotic"))

    def equal(by=None, control=None):
        table = anova().pairwise("a", by, control, order=order).table
        chosen = (table["group1"] < far) & (table["group2"] < far) & (table.get("b", 0) == 0)
        return table["pvalue"].to_numpy()[chosen]

    name = f'`on="{on}"`' if order == 1 else "`order=2`"
    checks = {name: lambda: any_rejected(equal())}
    if "*" in formula:
        checks[f"{name}, `by=`"] = lambda: any_rejected(equal("b"))
    elif controlled:
        checks[f"{name}, `control=`"] = lambda: any_rejected(equal(control=0))
    return checks


def pairs(rng, design, law, on, order):
    """Among equal treatments, while the last two lie far above them."""
    while True:
        yield _pairs(*experiment(rng, design, law), on, order, order == 1 and "lost" not in design)


def equal_pairs(rng, design, on):
    """On ranks, treatments that lie far away make the rest err less, so here all are equal."""

    def erred():
        frame, formula = experiment(rng, design, "skewed")
        anova = frame.blocks.np_anova(formula, 1, on, method="asymptotic")
        return any_rejected(anova.pairwise("a").table["pvalue"])

    return itertools.repeat({f'`on="{on}"`': erred})


@always(300)
def cautioned(rng, design, law):
    def silent():
        frame, formula = experiment(rng, design, law)
        found = frame.blocks.np_anova(formula, 1, method="asymptotic").pairwise()
        return counted("cautions", found.table["reject"].any() and "outliers" not in found.report())

    return itertools.repeat({"error without a caution": silent})


def slopes(rng, formula, n_rows):
    """The response and the covariate are unrelated, and each has one gross outlier."""
    frame = crossed(r=n_rows // 4, a=4)

    def pvalue():
        y, z = rng.normal(size=(2, n_rows)) + 100 * np.eye(n_rows)[rng.integers(n_rows, size=2)]
        found = frame.assign(y=y + 2 * frame["a"] * ("a" in formula), z=z)
        table = found.blocks.np_anova(formula, 1, **resampling(rng)).table
        return rejected(table["pvalue"][1, "z"])

    return itertools.repeat({"`np_anova()`, a slope with outliers": pvalue})


def visits(rng, sizes, response, dropout):
    """The arms are equal, but the visits are not, which is what misleads plain means."""

    def pvalues():
        frame = trial(rng, sizes, response, dropout, np.linspace(0, 1, 4))
        table = frame.blocks.np_anova(MIXED, 1, **resampling(rng)).table
        return rejected([table["pvalue"][1, term] for term in ("arm", "arm:visit")])

    return itertools.repeat({"`np_anova()` of visits" + ", with dropouts" * any(dropout): pvalues})


def settings():
    every, both = list(DESIGNS), ["normal", "skewed"]
    squares = [name for name in DESIGNS if "square" in name]
    for axes in (
        ([pairs], every[:6], both, ["response", "ranks"], [1]),
        ([pairs], every[:3], ["binary", "heavy"], ["response"], [1]),
        ([pairs], every[3:10], both, ["aligned"], [1]),
        ([pairs], STRATIFIED, both, ["response"], [1]),
        ([pairs], ["6 subjects"], ["normal"], ["ranks"], [1]),
        ([pairs], [*every[:2], every[3], "split plot"], ["skewed"], ["response"], [2]),
        ([equal_pairs], ["6 in 4 blocks", "square of 6", "3 squares of 9"], ["aligned"]),
        ([equal_pairs], ["6 groups of 4", "6 in 20 blocks of 3", "6 subjects"], ["ranks"]),
        ([cautioned], ["40 groups of 4"], ["skewed", "heavy"]),
        ([terms], squares, [*both, "binary"], ["aligned"], ["auto"]),
        ([terms], ["square of 4"], ["heavy"], ["aligned"], ["auto", "permutation"]),
        ([terms], STRATIFIED[1:], ["skewed"], ["response"], ["auto", "permutation"]),
        ([terms], every[1:2], ["skewed", "binary"], ["response"], ["auto"]),
        ([slopes], ["y ~ z", "y ~ a + z", "y ~ a + z | r"], [12, 24]),
        ([terms], ["split plot in 3 blocks"], ["skewed", "heavy"], ["response"], ["auto"]),
        ([visits], [(15, 30), (10, 10)], ["skewed", "five-point"], [(0, 0), (0.35, 0.05)]),
    ):
        yield from itertools.product(*axes)
