"""Error rates, coverage and power of `factorial`, on its statistics and without frames."""

import itertools
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import norm

from pdnonpar._analyses.factorial.inference import EffectInference
from pdnonpar._analyses.factorial.notes import inference_notes
from pdnonpar._engine.adjusted_effects import AdjustedEffects
from pdnonpar._engine.relative_effects import RelativeEffects

from .harness import MOST, always, any_rejected, counted, missed, rejected

RESPONSES = {
    "normal": lambda z: z,
    "five-point": lambda z: np.digitize(z, [-0.3, 0.4, 1, 1.6]),
    "70% zeros": lambda z: np.maximum(z - norm.ppf(0.7), 0),
    "90% zeros": lambda z: np.maximum(z - norm.ppf(0.9), 0),
}
SHIFTS = {  # in standard deviations, from the groups (a column) and the visits (a row)
    "equal": lambda g, v: 0 * g,
    "far groups": lambda g, v: 4 * (g >= max(min(2, g.max()), len(g) // 2)),
    "steps": lambda g, v: 5 * np.maximum(g - 1, 0),
    "far visits": lambda g, v: 4 * (v >= max(2, len(v) // 2)),
    "slope": lambda g, v: 1.5 * (g.max() - g + v) / (g.max() + v.max()),
    "ladder": lambda g, v: 0.5 * g,
    "first up 2.5": lambda g, v: 2.5 * (g == 0),
    "last up 1.5": lambda g, v: 1.5 * (g == g.max()),
    "last up 0.7": lambda g, v: 0.7 * (g == g.max()),
    "last visit up 1": lambda g, v: 1 * (v == v.max()),
    "one cell up 1.5": lambda g, v: 1.5 * (g == 0) * (v == v.max()),
}


def slots(values):
    return np.unique(values, return_inverse=True)[1]


class Setting(NamedTuple):
    """``covariates`` are measured once; the first has a correlation of 0.7 with each visit."""

    sizes: tuple[int, ...]
    visits: int
    response: str
    shifts: str = "equal"
    dropout: float = 0
    correlation: float = 0.5
    covariates: int = 0
    first_spread: float = 1

    def __str__(self):
        options = [
            f"{k} {v}" for k, d in self._field_defaults.items() if (v := getattr(self, k)) != d
        ]
        design = "+".join(map(str, self.sizes)) + (f" x {self.visits}" if self.visits > 1 else "")
        return ", ".join([design, self.response, *options])

    @property
    def means(self):
        g, v = np.arange(len(self.sizes))[:, None], np.arange(self.visits)
        return np.broadcast_to(SHIFTS[self.shifts](g, v), (len(g), len(v)))

    def true_effects(self):
        quantiles = norm.ppf((np.arange(20_000) + 0.5) / 20_000)
        spreads = np.where(np.arange(self.means.size) < self.visits, self.first_spread, 1)
        y = RESPONSES[self.response](self.means.reshape(-1, 1) + np.outer(spreads, quantiles))
        pooled = np.sort(y.ravel())
        below = np.searchsorted(pooled, y, "left") + np.searchsorted(pooled, y, "right")
        return below.mean(axis=1) / (2 * y.size)

    def experiments(self, rng, coded=slots):
        """The correlation fades with time. Three units of each group never drop out."""
        group, visits = np.repeat(range(len(self.sizes)), self.sizes), np.arange(self.visits)
        lags, n = np.abs(visits[:, None] - visits), len(group)
        root = np.linalg.cholesky(np.where(lags, self.correlation * 0.85 ** (lags - 1.0), 1))
        may_leave = np.hstack([np.arange(size) >= 3 for size in self.sizes])
        spreads, scale = np.where(group, 1, self.first_spread)[:, None], RESPONSES[self.response]
        while True:
            z, x = rng.normal(size=(n, self.visits)) @ root.T, rng.normal(size=(self.covariates, n))
            if self.covariates:
                z = 0.7 * x[0][:, None] + np.sqrt(0.51) * z
            leaves = may_leave & (rng.random(n) < self.dropout)
            last = np.where(leaves, rng.integers(1, max(self.visits, 2), n), self.visits)
            unit, visit = np.nonzero(visits < last[:, None])
            y = scale(z * spreads + self.means[group])[unit, visit]
            if np.ptp(y) and all(np.ptp(scale(column)) for column in x):
                cell, units = group[unit] * self.visits + visit, unit if self.visits > 1 else None
                yield cell, coded(y), units, tuple(slots(scale(column[unit])) for column in x)


def hypotheses(n_groups, n_visits):
    """The projections of the terms, the families of pairs, and the trends."""
    sizes = n_groups, n_visits
    each = [np.eye(k) for k in sizes]
    mean = [np.full((k, k), 1 / k) for k in sizes]
    centre = [np.eye(k) - 1 / k for k in sizes]
    pairs = [np.subtract(*np.eye(k)[np.array(np.triu_indices(k, 1))]) for k in sizes]
    trend = [np.arange(k)[None] - (k - 1) / 2 for k in sizes]
    terms = [np.kron(centre[0], mean[1]), np.kron(mean[0], centre[1]), np.kron(*centre)]
    if n_visits == 1 and n_groups in (4, 6, 8):  # the groups as two crossed factors
        inner = np.eye(n_groups // 2) - 2 / n_groups
        terms += [np.kron(np.full((2, 2), 0.5), inner), np.kron(np.eye(2) - 0.5, inner)]
    families = {
        "groups": np.kron(pairs[0], mean[1][:1]),
        "visits": np.kron(mean[0][:1], pairs[1]),
    }
    if min(sizes) > 1:
        families["groups by visit"] = np.kron(pairs[0], each[1])
        families["visits by group"] = np.kron(each[0], pairs[1])
    trends = np.vstack([np.kron(trend[0], mean[1][:1]), np.kron(each[0], trend[1])])
    return (
        [term for term in terms if term.any()],
        {name: weights for name, weights in families.items() if len(weights)},
        trends[trends.any(axis=1)],
    )


def holm(pvalues):
    order = np.argsort(pvalues)
    return np.maximum.accumulate(pvalues[order] * np.arange(len(order), 0, -1))[np.argsort(order)]


class Analysis:
    """All that is tested in a setting, and which of the hypotheses are true."""

    def __init__(self, setting):
        self.terms, families, trends = hypotheses(len(setting.sizes), setting.visits)
        self.weights, self.truth = np.vstack([trends, *families.values()]), setting.true_effects()
        both = np.column_stack([setting.means.ravel(), self.truth])
        self.true_terms = np.array([np.abs(term @ both).max() < 1e-3 for term in self.terms])
        self.true = np.abs(self.weights @ both).max(axis=1) < 1e-3
        ends = np.cumsum([len(trends), *map(len, families.values())])
        self.families = dict(zip(families, map(slice, ends[:-1], ends[1:]), strict=True))

    @staticmethod
    def inference(cell, slots, units, covariates):
        data = cell, slots, units, False
        cells = AdjustedEffects(*data, covariates) if covariates else RelativeEffects(*data)
        return EffectInference(cells, True)

    def errors(self, *data):
        inference, every = self.inference(*data), np.eye(len(self.truth))
        terms = [inference.term(x).pvalue for x in itertools.compress(self.terms, self.true_terms)]
        contrasts = inference.contrasts(self.weights)
        pvalues = contrasts.pvalues()
        families = [holm(pvalues[f])[self.true[f]] for f in self.families.values()]
        found = {
            "terms": rejected(terms),
            "contrasts and trends": rejected(pvalues[self.true]),
            "families of pairs": any_rejected(*filter(len, families)),
            "effects": missed(lambda a: np.transpose(inference.effects(every, a)[1:]), self.truth),
            "differences": missed(
                lambda a: np.transpose(contrasts.interval(a)), self.weights @ self.truth
            ),
        }
        return {name: verdict for name, verdict in found.items() if verdict.erred.size}

    def power(self, *data):
        """Of the first false term, and in each family of the first false pair and of any."""
        term, inference = self.terms[self.true_terms.argmin()], self.inference(*data)
        found = {"term": inference.term(term).pvalue}
        if data[-1]:
            found["term, unadjusted"] = self.inference(*data[:-1], ()).term(term).pvalue
        pvalues = inference.contrasts(self.weights).pvalues()
        for name, family in self.families.items():
            if len(false := holm(pvalues[family])[~self.true[family]]):
                found |= {f"{name}, one pair": false[0], f"{name}, any pair": false.min()}
        return {name: rejected(pvalue, "power") for name, pvalue in found.items()}


def _verdicts(rng, setting, judge, prefix):
    """Small groups have few distinct outcomes, and each is judged once."""
    known = {}
    for cell, y, units, covariates in setting.experiments(rng):
        key = np.sort(cell * len(y) + y).tobytes() if units is None and not covariates else None
        if key is None or key not in known:
            known[key] = judge(cell, y, units, covariates)
        yield {prefix + name: lambda x=x: x for name, x in known[key].items()}


@always(MOST)
def errors(rng, setting):
    prefix = "unequal spreads: " * (setting.first_spread != 1)
    prefix += "two units: " * (min(setting.sizes) == 2)
    return _verdicts(rng, setting, Analysis(setting).errors, prefix)


def adjusted(rng, setting):
    return _verdicts(rng, setting, Analysis(setting).errors, "with covariates: ")


@always(500)
def cautioned(rng, setting):
    """How often a small cell is said to be more spread, and how often an error gets no caution."""
    for cell, y, *_ in setting.experiments(rng, np.asarray):
        res = pd.DataFrame({"g": cell, "y": y}).blocks.factorial("y ~ g")
        raised = any(note.kind == "unequal spread" for note in inference_notes(res._fit))
        silent = res.table["pvalue"].iloc[0] <= 0.05 and not raised
        found = {"caution": raised, "error without it": silent}
        yield {name: partial(counted, "cautions", value) for name, value in found.items()}


@always(MOST)
def power(rng, setting):
    return _verdicts(rng, setting, Analysis(setting).power, "")


def crossed(designs, responses=RESPONSES, shifts=("equal",), **options):
    for (sizes, visits), response, shift in itertools.product(designs, responses, shifts):
        yield Setting(sizes, visits, response, shift, **options)


def between(*sizes):
    return [(each, 1) for each in sizes]


def small():
    yield from crossed(between((3, 3), (4, 4), (3, 5), (5, 30), (5, 60), (3,) * 4, (4,) * 6))
    yield from crossed(between((2, 2), (2, 30), (2,) * 6), ["normal", "five-point"])
    yield from crossed(between((3,) * 4, (6,) * 6, (5, 30, 5, 60)), shifts=["far groups"])
    yield from crossed(between((3,) * 4, (4,) * 6), ["normal", "70% zeros"], ["steps"])
    yield from crossed(between((4, 30), (5, 60)), shifts=["slope"])
    yield from crossed(
        between((4, 4), (6, 30), (4,) * 6), ["normal", "five-point"], ["first up 2.5"]
    )
    yield from crossed(between((4,) * 12), ["normal", "five-point"], ["ladder"])
    yield from crossed([((3,), 2), ((5,), 4), ((3, 3), 4)])
    yield from crossed(
        [((3,), 2), ((4,), 2), ((3, 3), 4), ((5, 5), 4)], ["normal"], correlation=0.9
    )
    yield from crossed([((5, 5), 4), ((5, 30), 4)], shifts=["equal", "far visits"], dropout=0.4)
    yield from crossed([((4, 4, 4), 3)], ["normal", "70% zeros"], ["far groups", "far visits"])


def large():
    """At and just past the sizes where the correction stops, and far past them."""
    yield from crossed(between((10, 60), (14, 60), (20, 60), (60, 60), (10,) * 6))
    yield from crossed(between((10, 60, 10, 60), (12,) * 6), shifts=["far groups"])
    yield from crossed(between((10, 10), (10, 60)), shifts=["slope"])
    yield from crossed(between((10, 10), (10,) * 4), ["normal", "five-point"], ["first up 2.5"])
    yield from crossed(
        [((10,), 6), ((10, 10), 4)], ["normal", "five-point"], ["equal", "far visits"]
    )
    yield from crossed([((10, 60), 3)], shifts=["far visits"])
    yield from crossed([((14, 14), 4)], shifts=["slope"], dropout=0.4)


def many():
    """Families of many pairs, at the sizes where the correction stops."""
    designs = between((10,) * 4, (10,) * 8, (15,) * 8, (15,) * 12)
    yield from crossed(designs, ["normal"], ["equal", "far groups"])
    yield from crossed([((10, 10), 8)], ["normal"])


def covariates():
    for count in 1, 3:
        designs = [*between((6, 6), (6,) * 4, (6, 30), (10, 10), (15, 30)), ((6, 6), 3)]
        yield from crossed(designs, ["normal", "five-point"], covariates=count)
        designs = between((6, 6), (10, 10))
        yield from crossed(designs, ["five-point"], ["last up 1.5"], covariates=count)
    yield from crossed(between((6, 30), (15, 30)), ["70% zeros"], covariates=1)


def spreads():
    """Equal relative effects, but the first group has three times the spread."""
    return crossed(between((5, 30), (5, 5), (8, 30), (10, 60)), ["normal"], first_spread=3)


def shifted():
    yield from crossed(between((3,) * 4, (4,) * 6, (6,) * 6), ["normal"], ["first up 2.5"])
    yield Setting((5, 30), 1, "70% zeros", "last up 1.5")
    yield Setting((5, 30), 4, "70% zeros", "one cell up 1.5", 0.4)
    yield Setting((5, 5), 4, "normal", "last visit up 1")
    yield from crossed(between((6, 6), (15, 30)), ["normal"], ["last up 0.7"], covariates=1)


def settings():
    yield from ((power, setting) for setting in shifted())
    for part in spreads, many, large, small:
        yield from ((errors, setting) for setting in part())
    yield from ((adjusted, setting) for setting in covariates())
    alike = crossed(between((5, 30), (4, 4, 4, 20)), ["normal", "five-point", "70% zeros"])
    yield from ((cautioned, setting) for setting in (*spreads(), *alike))
