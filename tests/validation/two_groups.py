"""The Brunner-Munzel test and the odds ratio, on their statistics and without frames."""

import itertools
from functools import partial, reduce

import numpy as np
from scipy import special, stats

from pdnonpar._analyses.counts.odds_ratio import OddsRatio
from pdnonpar._analyses.samples.brunner_munzel import TwoGroups
from pdnonpar._engine.nulls.choice import Inference, asymptotic
from pdnonpar._engine.nulls.law import PValue

from .harness import ALPHAS, MOST, Verdict, always, missed, outside, rejected

CUTS = {
    "normal": None,
    "five points": [-1.3, -0.5, 0.5, 1.3],
    "70% zeros": [0.52, 1.0, 1.5],
    "90% zeros": [1.28],
    "94% zeros": [1.555],
    "rare at both ends": [-2.0, 2.0],
}
STRATA = {
    "6 + 6": [(6, 6)],
    "7 + 15": [(7, 15)],
    "15 + 15": [(15, 15)],
    "15 + 60": [(15, 60)],
    "2 x (4 + 4)": [(4, 4)] * 2,
    "8 x (2 + 2)": [(2, 2)] * 8,
    "15 x (1 + 3)": [(1, 3)] * 15,
    "1 + 9, 1 + 1, 5 + 5": [(1, 9), (1, 1), (5, 5)],
    "1 + 9, 6 + 1, 10 + 12": [(1, 9), (6, 1), (10, 12)],
    "20 + 10, 15 + 40": [(20, 10), (15, 40)],
}
SMALLER = [(6, 15), (5, 5), (5, 15), (4, 10), (3, 10), (2, 10)]
OTHERS = {"100 + 2000": [(100, 2000)], "15 + 30": [(15, 30)]}


def superiority(cuts, spread, shift):
    if cuts is None:
        return stats.norm.cdf(shift / np.hypot(spread, 1))
    edges = np.r_[-np.inf, cuts, np.inf]
    first, second = np.diff(stats.norm.cdf(edges, shift, spread)), np.diff(stats.norm.cdf(edges))
    return first @ (np.cumsum(second) - second / 2)


def experiments(rng, design, shape, spread, n_covariates, shift=0):
    """The first covariate has a correlation of 0.7 with the response; the others are noise."""
    sizes = np.ravel((STRATA | OTHERS)[design])
    cell = np.repeat(np.arange(len(sizes)), sizes)
    while True:
        x = rng.normal(size=(len(cell), 4))
        y = 0.7 * x[:, 1] + np.sqrt(0.51) * x[:, 0]
        y = np.where(cell % 2, y, shift + spread * y)
        x[:, 0] = y if CUTS[shape] is None else np.digitize(y, CUTS[shape])
        yield TwoGroups(cell // 2, cell % 2 == 0, stats.rankdata(x[:, : 1 + n_covariates], axis=0))


def _pvalues(rng, design, shape, spread, n_covariates, shift=0):
    """Two-sided and one-sided. Untied data share one law; others get fewer resamples than usual."""
    shared, one_law = {}, shape == "normal" and not n_covariates
    for seed, groups in enumerate(experiments(rng, design, shape, spread, n_covariates, shift)):
        inference = Inference(n_resamples=99_999 if one_law else 199, seed=seed, share=0.01)
        laws = shared if one_law else {}
        yield [groups.test(side, inference, laws).pvalue.value for side in (0, 1)]


def equal(rng, design, shape, spread, n_covariates):
    name = "Brunner-Munzel" + ", with covariates" * bool(n_covariates)
    for pvalues in _pvalues(rng, design, shape, spread, n_covariates):
        yield {name: lambda p=pvalues: rejected(p)}


@always(MOST)
def power(rng, design, n_covariates):
    for pvalues in _pvalues(rng, design, "normal", 1, n_covariates, 0.75):
        yield {"Brunner-Munzel": lambda p=pvalues: rejected(p[0], "power")}


@always(100_000)
def untied(rng, m, n):
    """With spreads of 1 to 1, 3 to 1 and 1 to 3, against the exact law that all of them share."""
    groups = TwoGroups(np.zeros(m + n, int), np.arange(m + n) < m, np.arange(1, m + n + 1)[:, None])
    law, rates = groups._law(Inference("exact")), []
    for spread in 1, 3, 1 / 3:
        y = rng.normal(size=(untied.runs, m + n)) * np.repeat([spread, 1], [m, n])
        t = groups.studentised(np.argsort(y, axis=1) < m)
        for pvalues in law.tail(np.abs, np.abs(t)), law.tail(np.asarray, t):
            rates.append(rejected(pvalues).erred.mean(axis=1))
    return {f"Brunner-Munzel, spreads of 3 to 1, {m} + {n}": ("tests", np.transpose(rates))}


def shifted(rng, design, shape, spread, n_covariates, shift):
    truth = superiority(CUTS[shape], spread, shift)
    name = "Brunner-Munzel" + ", with covariates" * bool(n_covariates)
    for seed, groups in enumerate(experiments(rng, design, shape, spread, n_covariates, shift)):
        found = groups.test(0, Inference(n_resamples=399, seed=seed, share=0.01))
        yield {name: partial(missed, partial(found.interval, side=0), truth)}


def _odds(tables, method):
    """With the p-value of the conditional test, from SciPy's hypergeometric law."""
    rows, columns, n = tables.sum(axis=1), tables.sum(axis=0), tables.sum(axis=(0, 1))
    margins = np.array([n, rows[0], columns[0]]).astype(int)
    mean = (rows[0] * columns[0] / n).sum()
    gap = abs(tables[0, 0].sum() - mean)
    if method == "asymptotic":
        variance = (rows.prod(axis=0) * columns.prod(axis=0) / (n**2 * (n - 1))).sum()
        return OddsRatio(tables, asymptotic(stats.chi2.sf(gap**2 / variance, 1)))
    chances = reduce(np.convolve, stats.hypergeom.pmf(np.arange(n.max() + 1), *margins[..., None]))
    tail = chances[np.abs(np.arange(len(chances)) - mean) >= gap - 1e-9].sum()
    return OddsRatio(tables, PValue(min(tail, 1.0), "exact"))


def odds_exactly(rng, method, most, *sizes):
    """Over odds ratios up to ``most``: of two groups, or of so many discordant pairs."""
    outcomes, ends = np.array(list(itertools.product(*(range(n + 1) for n in sizes)))), []
    for hits in outcomes:
        tables = np.column_stack([hits, sizes - hits])[..., None] * 1.0
        if len(sizes) == 1:
            tables = np.repeat([np.eye(2), 1 - np.eye(2)], tables[0, :, 0].astype(int), axis=0).T
        odds = tables.sum((0, 2)).all() and _odds(tables, method)
        ends.append([odds.interval(a) if odds else (0, np.inf) for a in ALPHAS])
    rates, bases = [], [0] if len(sizes) == 1 else [-4, -2, -1, 0]
    for base, ratio in itertools.product(bases, np.geomspace(1 / most, most, 201)):
        shares = special.expit([base + np.log(ratio), base])[: len(sizes)]
        chances = stats.binom.pmf(outcomes, sizes, shares).prod(axis=1)
        rates.append(chances @ outside(ends, ratio).reshape(-1, 2))
    return {f"`odds_ratio()`, {method}, up to {most}": Verdict("intervals", np.transpose(rates))}


def odds_in_blocks(rng, n_blocks, sizes, share, ratio):
    def checks(odds):
        return {
            "`odds_ratio()` in blocks": lambda: missed(odds.interval, ratio),
            "`homogeneity_pvalue`, with no caution": lambda: rejected(
                1 if odds.notes() else odds.homogeneity_pvalue
            ),
        }

    shares = special.expit(special.logit(share) + np.log([ratio, 1]))
    while True:
        hits = rng.binomial(sizes, shares, (n_blocks, 2))
        tables = np.array([hits, sizes - hits]).transpose(2, 0, 1) * 1.0
        if (varies := tables.sum(axis=0).all(axis=0)).any():
            yield checks(_odds(tables[:, :, varies], "exact" if n_blocks < 10 else "asymptotic"))


def crossed(trial, designs, cases):
    return ((trial, design, *case) for design in designs for case in cases)


def settings():
    yield from ((untied, *sizes) for sizes in [(7, 15), *SMALLER])
    yield from ((power, "15 + 30", n_covariates) for n_covariates in (0, 1))
    ties = [("five points", 3, 0), ("90% zeros", 1, 0), ("rare at both ends", 2, 0)]
    yield from crossed(equal, STRATA, [("normal", 3, 0), ("normal", 0.33, 0), *ties])
    yield equal, "100 + 2000", "94% zeros", 1, 0
    some = ["6 + 6", "7 + 15", "15 + 15", "15 + 60", "8 x (2 + 2)", "15 x (1 + 3)"]
    some += ["20 + 10, 15 + 40"]
    yield from crossed(equal, some, [("normal", 3, 1), ("five points", 1, 3), ("70% zeros", 1, 1)])
    cases = [("normal", 3, 0, 3), ("normal", 1, 0, 2.5), ("70% zeros", 1, 0, 1)]
    cases += [("normal", 1, 1, 0.7), ("normal", 3, 1, 3), ("five points", 1, 3, 1.5)]
    yield from crossed(shifted, some, cases)
    designs = [(3, 3), (5, 5), (10, 10), (5, 40), (30, 30), (3,), (8,), (20,), (50,)]
    for method in "exact", "asymptotic":
        yield from ((odds_exactly, method, most, *sizes) for most in (10, 100) for sizes in designs)
    for n_blocks, *sizes in (
        (2, 5, 5),
        (3, 10, 10),
        (50, 2, 3),
        (30, 10, 10),
        (30, 20, 20),
        (10, 30, 30),
    ):
        for case in (0.5, 1), (0.05, 4), (0.2, 15):
            yield odds_in_blocks, n_blocks, sizes, *case
