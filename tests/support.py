"""Example data, seeded designs, and a slow, literal version of the statistics to test against."""

import itertools
from decimal import Decimal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import rankdata

import pdnonpar as pnp

FORMULA = "y ~ treatment | block"
KINDS = ["one-way", "complete", "balanced-incomplete", "replicated", "incomplete", "unbalanced"]
FORMULAS = {
    "lemonade": "rank ~ product | judge",
    "word_processors": "minutes ~ processor | expert",
    "first_base": "seconds ~ method | player",
    "tied_conditions": "rank ~ condition | subject",
    "ice_cream": "rank ~ variety | judge",
    "vanilla": "rank ~ ice_cream | judge",
    "dried_egg": "score ~ sample | sitting",
    "tomato": "score ~ variety",
    "chocolate": "score ~ consumers",
    "corn": "yield ~ method",
}
_SMALL = {
    "one-way": [[0, 0, 1, 1, 1, 2, 2]],
    "complete": [[0, 1, 2]] * 4,
    "balanced-incomplete": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "replicated": [[0, 0, 1, 1, 2, 2]] * 2,
    "incomplete": [[0, 1, 2, 3], [0, 1, 2], [1, 3], [0, 2, 3], [0, 3]],
    "unbalanced": [[0, 0, 1, 2], [0, 1, 1, 1, 2], [1, 2], [0, 2, 2]],
}


def load(name):
    if not name.startswith("made_"):
        return pnp.datasets.load(name)
    frame = pd.read_csv(Path(__file__).parent / "data" / f"{name}.csv")
    if "treatment" in frame:
        frame["treatment"] = pd.Categorical(frame["treatment"], ordered=True)
    return frame


def fit(name, **options):
    if name == "dried_egg":
        options["ascending"] = False
    return load(name).blocks.fit(FORMULAS.get(name, FORMULA), **options)


def printed(text):
    """Equal to a published figure, to the digits given."""
    unit = 10.0 ** Decimal(text).as_tuple().exponent
    return pytest.approx(float(text), abs=0.51 * unit if "." in text else 1e-9, rel=0)


def all_printed(text):
    return [printed(part) for part in text.split()]


def design(kind, seed, levels=None, copies=1):
    """A small frame of that layout; ``levels`` limits the distinct responses, to force ties."""
    rng = np.random.default_rng(seed)
    blocks = _SMALL[kind] * copies if kind != "one-way" else [_SMALL[kind][0] * copies]
    frame = pd.DataFrame([(j, u) for j, block in enumerate(blocks) for u in block])
    frame.columns = ["block", "treatment"]
    while True:
        y = rng.normal(size=len(frame)) if levels is None else rng.integers(levels, size=len(frame))
        frame["y"] = y * 1.0
        if (frame.groupby("block")["y"].nunique() > 1).all():
            return frame


def formula(kind):
    return "y ~ treatment" if kind == "one-way" else FORMULA


def long(matrix):
    """The long frame of a blocks-by-treatments matrix."""
    b, t = np.shape(matrix)
    columns = {"block": np.repeat(np.arange(b), t), "treatment": np.tile(np.arange(t), b)}
    return pd.DataFrame({**columns, "y": np.ravel(matrix)})


class Oracle:
    """T, V and Q from their definitions, and every within-block permutation of T."""

    def __init__(self, frame, kind, tie_correction=True, scores=None):
        self.t = t = frame["treatment"].nunique()
        self.T, self.V, self.parts, spread = np.zeros(t), np.zeros((t, t)), [], 0.0
        for _, rows in frame.groupby("block"):
            n, members = len(rows), np.eye(t)[rows["treatment"]]
            w = {"incomplete": np.sqrt(12 / (n + 1)), "unbalanced": 1 / (n + 1)}.get(kind, 1.0)
            a = rankdata(rows["y"]) if scores is None else rows[scores].to_numpy()
            a, m = w * (a - a.mean()), members.sum(axis=0)
            d = np.diag(m) - np.outer(m, m) / n
            self.T += a @ members
            self.V += d * (a @ a / (n - 1) if tie_correction else w * w * n * (n + 1) / 12)
            spread += w * np.trace(d)
            self.parts.append((a, members))
        self.P = np.linalg.pinv(self.V, 1e-10, hermitian=True)
        self.effects = np.trace(self.V) / spread * self.P @ self.T

    def q(self, sums):
        return ((sums @ self.P) * sums).sum(axis=-1)

    def contrasts(self, scores=None):
        x = np.arange(self.t) if scores is None else np.asarray(scores)
        powers = np.vander(x * 1.0, self.t, increasing=True)[:, 1:]
        return np.linalg.solve(np.linalg.cholesky(powers.T @ self.V @ powers), powers.T)

    def z(self, sums, pairs=None):
        u, v = np.triu_indices(self.t, 1) if pairs is None else pairs
        e, p = sums @ self.P, self.P
        return (e[..., u] - e[..., v]) / np.sqrt(p[u, u] + p[v, v] - 2 * p[u, v])

    def everything(self):
        """All outcomes, equally likely."""
        total = np.zeros((1, self.t))
        for a, members in self.parts:
            orders = set(itertools.permutations(members.argmax(axis=1)))
            block = np.array([np.bincount(order, a, self.t) for order in orders])
            total = (total[:, None] + block).reshape(-1, self.t)
        return total


def tail(values, observed):
    return np.mean(values >= observed - 1e-9, axis=0)
