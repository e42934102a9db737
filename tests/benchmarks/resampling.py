"""Monte Carlo p-values and simulated power."""

import numpy as np
import statsmodels.formula.api as smf
from scipy import stats
from statsmodels.stats.anova import anova_lm

import pdnonpar as pnp
from tests.support import FORMULA, load

from .harness import frame_of, race

N = 100_000
DRAW = {"method": "permutation", "n_resamples": N, "rng": 0, "progress": False}


def scipy_test(samples, kind):
    def statistic(*groups, axis):
        return sum(group.sum(axis=axis) ** 2 / group.shape[axis] for group in groups)

    options = {"vectorized": True, "n_resamples": N, "batch": 5000, "alternative": "greater"}
    return lambda: stats.permutation_test(samples, statistic, permutation_type=kind, **options)


def numpy_shuffle(frame, scores):
    """Shuffle equally large blocks in batches, and sum each column of scores by treatment."""
    members = np.eye(frame["treatment"].nunique())[frame["treatment"].factorize()[0]]
    positions = np.arange(len(frame)).reshape(frame["block"].nunique(), -1)
    observed = [((column @ members) ** 2).sum() for column in scores]

    def work():
        rng, hits = np.random.default_rng(0), np.zeros(len(scores))
        for _ in range(N // 2000):
            orders = rng.permuted(np.tile(positions, (2000, 1, 1)), axis=2).reshape(2000, -1)
            for i, column in enumerate(scores):
                hits[i] += (((column[orders] @ members) ** 2).sum(axis=1) >= observed[i]).sum()
        return hits

    return work


def permutation_tests():
    for b, t, target in (30, 5, 25), (50, 8, 10):
        frame = frame_of(b, t)
        ranks = stats.rankdata(frame["y"].to_numpy().reshape(b, t), axis=1)
        peer = scipy_test(list(ranks.T), "samples")
        race(f"{b} x {t}, SciPy", lambda f=frame: f.blocks.fit(FORMULA, **DRAW), peer, target)
    tomato = load("tomato")
    groups = [g.to_numpy() for _, g in tomato["score"].rank().groupby(tomato["variety"])]
    peer = scipy_test(groups, "independent")
    race("tomato, SciPy", lambda: tomato.blocks.fit("score ~ variety", **DRAW), peer, 3)
    egg = load("dried_egg").set_axis(["block", "treatment", "y"], axis=1)
    for name, frame in [
        ("30 x 5 with Likert ties", frame_of(30, 5, levels=5)),
        ("incomplete blocks (dried egg)", egg),
        (
            "replicated cells, 10 x 4 x 3",
            frame_of(10, 12).assign(treatment=lambda d: d.treatment // 3),
        ),
    ]:
        peer = numpy_shuffle(frame, [frame.groupby("block")["y"].rank().to_numpy()])
        race(f"{name}, NumPy", lambda f=frame: f.blocks.fit(FORMULA, **DRAW), peer, 3)
    frame = frame_of(30, 5)
    for on, values in ("ranks", frame.groupby("block")["y"].rank()), ("response", frame["y"]):
        peer = numpy_shuffle(frame, np.linalg.qr(np.vander(values, 4, increasing=True))[0].T[1:])
        race(
            f"NP-ANOVA on {on}, 30 x 5, NumPy",
            lambda on=on: frame.blocks.np_anova(FORMULA, on=on, **DRAW),
            peer,
            3,
        )


def factorial():
    frame = load("made_factorial")

    def refit():
        for seed in range(50):
            shuffled = frame.groupby("block")["y"].sample(frac=1, random_state=seed).to_numpy()
            anova_lm(smf.ols("y ~ a * b + C(block)", frame.assign(y=shuffled)).fit(), typ=2)

    def ours():
        frame.blocks.np_anova("y ~ a * b | block", **{**DRAW, "n_resamples": 9999})

    race("factorial NP-ANOVA, 9,999 permutations, `ols`", ours, refit, 100, 9999 / 50)


def power():
    laws = [stats.norm(0.2 * i) for i in range(4)]

    def loop():
        rng = np.random.default_rng(0)
        for matrix in rng.normal(size=(2000, 4, 20)) + 0.2 * np.arange(4)[:, None]:
            stats.friedmanchisquare(*matrix)

    def ours():
        pnp.power(laws, 20, tests="friedman", method="simulated", rng=0, progress=False)

    race("power, 20 x 4, `friedmanchisquare`", ours, loop, 100, N / 2000)


def run():
    permutation_tests()
    factorial()
    power()
