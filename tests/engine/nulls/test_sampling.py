"""Expected values: the brute-force law by the Oracle, and the covariance V."""

import io
import sys

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdnonpar._engine.nulls import cache, progress, sampling, shuffling, symmetric
from pdnonpar._engine.nulls.draws import ordered_samples, shuffles
from tests.support import FORMULA, KINDS, Oracle, design, fit, formula, long

ROUTES = {
    "_Tables": lambda stacks, t, n: [
        sampling._Tables(list(map(sampling._Kind, stack)), t, n) for stack in stacks
    ],
    "_Counts": lambda stacks, t, n: [
        sampling._Counts(sampling._Kind(block), t) for stack in stacks for block in stack
    ],
    "SideBySide": lambda stacks, t, n: [shuffling.SideBySide(stack, t) for stack in stacks],
    "RandomKeys": lambda stacks, t, n: [shuffling.RandomKeys(stack, t) for stack in stacks],
    "Dealing": lambda stacks, t, n: [shuffling.Dealing(b, t) for stack in stacks for b in stack],
    "FewMoves": lambda stacks, t, n: [shuffling.FewMoves(b, t) for stack in stacks for b in stack],
}


def draws(res, n):
    return np.vstack(list(res._fit.null.sample(np.random.default_rng(0), n)))


@pytest.mark.slow
@pytest.mark.parametrize("route", ROUTES)
@pytest.mark.parametrize("kind", KINDS)
def test_each_route_samples_the_exact_law(kind, route, monkeypatch):
    monkeypatch.setattr(sampling, "_routes", ROUTES[route])
    frame, n = design(kind, 2, levels=4), 30000
    direction = np.random.default_rng(1).normal(size=frame["treatment"].nunique())
    exact = np.sort(Oracle(frame, kind).everything() @ direction)
    drawn = draws(frame.blocks.fit(formula(kind), method="asymptotic"), n) @ direction
    position = np.searchsorted(exact, drawn - 1e-9)
    np.testing.assert_allclose(exact[position], drawn, atol=1e-8)
    cuts = np.unique(np.searchsorted(exact, exact[:: len(exact) // 25] - 1e-9))
    edges = np.append(cuts, len(exact))
    expected = n * np.diff(edges) / len(exact)
    assert stats.chisquare(np.histogram(position, edges)[0], expected).pvalue > 1e-3


@pytest.mark.parametrize(
    "shape, levels, route",
    [
        ((30, 5), 999, "_Tables"),
        ((50, 8), 5, "_Tables"),
        ((900, 3), 9, "_Counts"),
        ((6, 12), 99, "SideBySide"),
        ((3, 30), 10**6, "SideBySide"),
    ],
)
def test_large_designs_have_the_right_moments(shape, levels, route):
    frame = long(np.random.default_rng(0).integers(levels, size=shape))
    res = frame.blocks.fit(FORMULA, method="asymptotic")
    assert route in {
        type(r).__name__ for r in sampling._routes(res._fit.null.stacks, shape[1], 40000)
    }
    sums, covariance = draws(res, 40000), Oracle(frame, "complete").V
    np.testing.assert_allclose(sums.T @ sums / 40000, covariance, atol=0.03 * covariance.max())


@pytest.mark.parametrize("n", [4, 9, 256, 300])
def test_shuffles_are_uniform(n):
    orders = shuffles(np.random.default_rng(0), 20000, n)
    assert (np.sort(orders, axis=1) == np.arange(n)).all()
    assert stats.chisquare(np.bincount(orders[:, 0].astype(int), minlength=n)).pvalue > 1e-3
    rises = (orders[:, 1:] > orders[:, :-1]).sum(axis=1)
    assert abs(rises.mean() - (n - 1) / 2) < 4 * np.sqrt((n + 1) / 12 / 20000)


@pytest.mark.slow
@pytest.mark.parametrize("n, k", [(6, 6), (12, 12), (80, 80), (181, 20), (256, 4), (70000, 3)])
def test_ordered_samples_are_uniform(n, k):
    places = ordered_samples(np.random.default_rng(0), n, k, 200_000).astype(int)
    assert (np.diff(np.sort(places, axis=0), axis=0) > 0).all() and places.max() < n
    counts = [np.bincount(row, minlength=n) for row in places]
    for i in range(k - 1) if n <= 256 else []:  # neighbours' digits share a random word
        pairs = np.bincount(places[i] * n + places[i + 1], minlength=n * n)
        counts.append(np.delete(pairs, np.arange(n) * (n + 1)))
    if n == 6:
        counts.append(np.unique(n ** np.arange(n) @ places, return_counts=True)[1])
        assert len(counts[-1]) == 720
    assert min(stats.chisquare(c).pvalue for c in counts) > 0.001 / len(counts)


def test_resamples_equal_to_the_observed_value_count():
    res = fit("ice_cream", method="permutation", rng=0, n_resamples=99999)
    assert res.pvalue == pytest.approx(0.018004, abs=4 * res.pvalue_se)
    assert res.pvalue_se == pytest.approx(np.sqrt(0.018 * 0.982 / 99999), rel=0.05)
    assert long([[1, 2, 3]] * 30).blocks.fit(FORMULA, method="permutation").pvalue == 1e-4


@pytest.mark.parametrize("rng", [None, 3, np.random.default_rng(3)])
def test_the_same_question_gets_the_same_answer(rng):
    res = fit("lemonade", method="permutation", n_resamples=999, rng=rng)
    pd.testing.assert_frame_equal(res.components(), res.components())
    assert res.umbrella().pvalue == res.components().pvalue["quadratic"]
    assert str(res.summary()) == str(res.summary())
    assert res.page(rng=1).pvalue != res.page(rng=2).pvalue


@pytest.mark.parametrize(
    "terminal, delay, wanted, shown",
    [
        (True, 0, None, True),
        (True, 99, None, False),
        (False, 0, None, False),
        (True, 0, False, False),
        (False, 99, True, True),
    ],
)
@pytest.mark.parametrize("method", ["exact", "permutation"])
def test_progress_bar(method, terminal, delay, wanted, shown, monkeypatch):
    cache.clear()
    stream = type("Stream", (io.StringIO,), {"isatty": lambda self: terminal})()
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    fit("lemonade", method=method, progress=wanted)
    assert ("%|" in stream.getvalue()) == shown


def test_an_interrupt_leaves_nothing_half_done(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    cache.clear()
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(symmetric, "_add", interrupt)
        fit("lemonade", method="exact")
    assert fit("lemonade", method="exact").pvalue == pytest.approx(0.05544, abs=5e-6)
