"""Exact distributions."""

import contextlib
from functools import partial

from scipy import stats
from scipy.stats import _page_trend_test

import pdnonpar as pnp
from tests.support import FORMULA

from .harness import bounded, frame_of, race

EXACT = {"method": "exact", "progress": False}


def page():
    frame = frame_of(20, 8)

    def peer():
        # SciPy keeps its distribution between calls; start it cold too.
        state = _page_trend_test._pagel_state
        getattr(state, "state", state).__init__()
        stats.page_trend_test(frame["y"].to_numpy().reshape(20, 8), method="exact")

    race("Page, 20 x 8, SciPy", lambda: frame.blocks.fit(FORMULA).page(**EXACT), peer, 10)


def refusal(frame):
    with contextlib.suppress(pnp.ExactLimitError):
        frame.blocks.fit(FORMULA, **EXACT)
        raise AssertionError("expected a refusal")


def run():
    page()
    for b, t in (300, 3), (40, 4), (20, 5), (10, 6), (5, 7), (3, 8):
        bounded(f"Friedman, {b} x {t}", partial(frame_of(b, t).blocks.fit, FORMULA, **EXACT), 10)
    for n, t in (10, 3), (5, 4):
        for levels, ties in (None, ""), (15, ", ties"):
            work = partial(frame_of(n, t, levels).blocks.fit, "y ~ treatment", **EXACT)
            bounded(f"Kruskal-Wallis, {t} groups of {n}{ties}", work, 10)
    for name, frame, formula in [
        ("4 groups of 8", frame_of(8, 4, 15), "y ~ treatment"),
        ("50 x 5", frame_of(50, 5, 9), FORMULA),
    ]:
        res = frame.blocks.fit(formula, method="asymptotic")
        bounded(f"Jonckheere, {name}, ties", partial(res.jonckheere, method="exact"), 10)
    pairs, groups = frame_of(200, 2, 100).blocks, frame_of(50, 2, 60).blocks
    bounded("signed ranks, 200 pairs, ties", partial(pairs.signed_rank_test, FORMULA, **EXACT), 1)
    work = partial(groups.rank_sum_test, "y ~ treatment", **EXACT)
    bounded("rank sums, 50 against 50, ties", work, 1)
    bounded("orderings, 40 x 6", partial(pnp.null_distribution, "orderings", 6, 40), 1)
    for b, t in (3, 8), (40, 4):
        frame = frame_of(b * 20, t, 7)
        bounded(f"refusing {b * 20} x {t} with ties", partial(refusal, frame), 2, 100)
    laws = [stats.norm(0.2 * i) for i in range(4)]
    simulate = partial(pnp.power, laws, 20, method="simulated", n_simulations=10**6, progress=False)
    bounded("a million simulated 20 x 4", simulate, 10, 100)
