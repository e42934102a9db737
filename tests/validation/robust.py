"""Robust comparisons of adjusted means: familywise error, and power beside the alternatives."""

import itertools
from functools import cache

import numpy as np

from .anova import crossed, groups, incomplete, lattice, lost, square
from .harness import always, any_rejected, counted

# From each plot's true level and a standard normal error
RESPONSES = {
    "normal": lambda rng, level, z: level + z,
    "outliers": lambda rng, level, z: level + z * np.where(rng.random(len(z)) < 0.05, 10, 1),
    "skewed": lambda rng, level, z: level + np.exp(z),
    "five-point": lambda rng, level, z: np.digitize(level / 2 + z, [-0.3, 0.4, 1, 1.6]) * 1.0,
    "mostly zero": lambda rng, level, z: np.maximum(level / 2 + z - 1, 0).round(1),
}
DESIGNS = {
    "6 groups of 2": (groups(*[2] * 6), "y ~ a"),
    "30 groups of 2": (groups(*[2] * 30), "y ~ a"),
    "40 groups of 4": (groups(*[4] * 40), "y ~ a"),
    "groups of 3, 30, 3, 30, 3, 3": (groups(3, 30, 3, 30, 3, 3), "y ~ a"),
    "20 in 2 blocks": (lost(crossed(r=2, a=20), 0), "y ~ a | r"),
    "12 in 4 blocks": (lost(crossed(r=4, a=12), 0), "y ~ a | r"),
    "6 in 20 blocks of 3": (incomplete, "y ~ a | r"),
    "6 in 20 blocks, 30% lost": (lost(crossed(r=20, a=6), 0.3), "y ~ a | r"),
    "square of 6": (lambda rng: square(rng, 6), "y ~ a | r + c"),
    "3 squares of 9": (lambda rng: lattice(rng, 3), "y ~ a | s / (r + c)"),
}


def _fits(rng, design, response, effects):
    """The true effects, and the analysis of one experiment on the response or on ranks."""
    layout, formula = DESIGNS[design]
    frame = layout(rng)
    true = effects(frame["a"].max() + 1)
    level = true[frame["a"]]
    for block in frame.columns.drop("a"):
        level = level + rng.normal(size=frame[block].max() + 1)[frame[block]]
    frame = frame.assign(y=RESPONSES[response](rng, level, rng.normal(size=len(frame))))
    fit = cache(lambda on: frame.blocks.np_anova(formula, 1, on, method="asymptotic"))
    return true, fit


def errors(rng, design, response, n_clusters):
    """Among the equal treatments of clusters that lie four standard deviations apart."""

    def checks(true, fit):
        def erred(on):
            table = fit(on).pairwise(robust=True).table
            return any_rejected(table["pvalue"][true[table["group1"]] == true[table["group2"]]])

        return {
            '`robust=True`, `on="response"`': lambda: erred("response"),
            '`robust=True`, `on="aligned"`': lambda: erred("aligned"),
        }

    while True:
        yield checks(*_fits(rng, design, response, lambda t: 4.0 * (np.arange(t) % n_clusters)))


@always(300)
def power(rng, design, response):
    """The share of pairs that are found, when the effects span six standard deviations."""

    def checks(true, fit):
        def found(on, robust):
            table = fit(on).pairwise(robust=robust).table
            return counted("power", table["reject"] & (table["diff"] < 0))

        return {
            "Tukey": lambda: found("response", False),
            "robust": lambda: found("response", True),
            "aligned ranks": lambda: found("aligned", False),
            "aligned ranks, robust": lambda: found("aligned", True),
        }

    while True:
        yield checks(*_fits(rng, design, response, lambda t: np.linspace(0, 6, t)))


@always(500)
def narrow(rng, n_narrow, n_wide, size):
    """A known limit: all treatments are equal, but some have a fifth of the others' spread."""
    frame = groups(*[size] * (n_narrow + n_wide))(rng)
    spreads = np.where(frame["a"] < n_narrow, 0.2, 1.0)

    def erred():
        found = frame.assign(y=rng.normal(0, spreads)).blocks.np_anova("y ~ a", 1)
        return counted("cautions", found.pairwise(robust=True).table["reject"].any())

    return itertools.repeat({"`robust=True`, familywise error with unequal spreads": erred})


def settings():
    yield from [(narrow, 6, 6, 4), (narrow, 16, 4, 3), (narrow, 10, 10, 2)]
    yield from itertools.product([errors], list(DESIGNS)[:6], list(RESPONSES)[1:], [1, 2])
    yield from itertools.product([errors], list(DESIGNS)[6:], ["outliers", "mostly zero"], [2])
    yield from itertools.product([errors], DESIGNS, ["normal"], [3])
    powered = "6 groups of 2", "40 groups of 4", "20 in 2 blocks", "12 in 4 blocks", "square of 6"
    yield from itertools.product([power], powered, ["normal", "outliers"])
