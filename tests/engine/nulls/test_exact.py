"""Expected values: counting arguments, SciPy's exact laws, and brute force by the Oracle."""

import itertools
import math
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from pdnonpar._engine.nulls import cache, symmetric
from pdnonpar._engine.nulls.blocks import arrangements
from tests.support import FORMULA, Oracle, long, tail


@pytest.mark.parametrize("t, b", [(4, 25), (3, 100), (6, 4), (2, 500)])
def test_far_tail_of_blocks_that_agree(t, b):
    res = long(np.tile(np.arange(t), (b, 1))).blocks.fit(FORMULA, method="exact")
    assert res.pvalue == pytest.approx(float(math.factorial(t)) ** (1 - b), rel=1e-9, abs=0)


def test_far_tail_of_separated_groups():
    res = long(np.arange(24).reshape(3, 8).T).blocks.fit("y ~ treatment", method="exact")
    expected = 6 * math.factorial(8) ** 3 / math.factorial(24)
    assert res.pvalue == pytest.approx(expected, rel=1e-9, abs=0)


def test_a_pvalue_that_underflows_is_not_zero():
    res = long(np.tile(np.arange(4), (2000, 1))).blocks.fit(FORMULA, method="asymptotic")
    assert 0 < res.pvalue < 1e-300 and "<1e-300" in str(res.summary())
    assert (res.pairwise("dunn", p_adjust="holm-sidak").table["pvalue"] > 0).all()


def test_two_groups_against_scipy():
    x, y = np.random.default_rng(0).normal(size=(2, 30))
    frame = pd.DataFrame({"g": [0] * 30 + [1] * 21, "y": np.r_[x, y[:21] + 1]})
    expected = stats.mannwhitneyu(x, y[:21] + 1, method="exact").pvalue
    assert frame.blocks.fit("y ~ g").pvalue == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore:The design is all but complete")
@pytest.mark.parametrize("seed", range(30))
def test_random_layouts_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    t = rng.integers(2, 5)
    sizes = [[t + 4], [t, t, t], [t + 1, 3, 2, 2]][seed % 3]
    blocks = [rng.permutation(np.resize(rng.permutation(t), n)) for n in sizes]
    frame = pd.DataFrame([(j, u) for j, part in enumerate(blocks) for u in part])
    frame = frame.set_axis(["block", "treatment"], axis=1)
    frame["y"] = np.concatenate(
        [rng.permutation([0, 9, *rng.integers(4, size=n - 2)]) for n in sizes]
    )
    res = frame.blocks.fit("y ~ treatment" if len(sizes) == 1 else FORMULA, method="exact")
    oracle = Oracle(frame, res.design.kind)
    sums = oracle.everything()
    assert res.pvalue == pytest.approx(tail(oracle.q(sums), oracle.q(oracle.T)))
    linear = oracle.contrasts()[0]
    assert res.page().pvalue == pytest.approx(tail(sums @ linear, oracle.T @ linear))


@pytest.mark.parametrize(
    "shape, text", [((50, 9), FORMULA), ((3000, 4), FORMULA), ((40, 5), "y ~ treatment")]
)
def test_past_the_limit(shape, text):
    frame = long(np.random.default_rng(0).normal(size=shape))
    with pytest.raises(pnp.ExactLimitError, match="permutation"):
        frame.blocks.fit(text, method="exact")
    assert frame.blocks.fit(text).method == "asymptotic"


def test_like_designs_pay_once_and_auto_ignores_the_cache(monkeypatch):
    cache.clear()
    calls, add = [], symmetric._add
    monkeypatch.setattr(symmetric, "_add", lambda *args: calls.append(1) or add(*args))
    rng = np.random.default_rng(0)
    for _ in range(3):
        long(rng.normal(size=(6, 4))).blocks.fit(FORMULA)
    assert len(calls) == 5
    frame = long(rng.normal(size=(8, 6)))
    assert frame.blocks.fit(FORMULA, method="exact").method == "exact"
    assert frame.blocks.fit(FORMULA).method == "permutation"


def test_the_cache_is_bounded_and_forgets_the_oldest(monkeypatch):
    cache.clear()
    monkeypatch.setattr(cache, "MAX_BYTES", 100_000)
    for key in range(20):
        cache.cached(key, lambda: (np.zeros(2000),))
    assert sum(arrays[0].nbytes for arrays, _ in cache._store.values()) <= 100_000
    assert len(cache.cached(19, lambda: (np.zeros(1),))[0]) == 2000
    assert len(cache.cached(0, lambda: (np.zeros(1),))[0]) == 1
    cache.clear()


@pytest.mark.parametrize("counts", [(1, 1, 1, 1), (2, 3), (1, 3, 2), (4,)])
def test_arrangements(counts):
    expected = set(itertools.permutations(np.repeat(range(len(counts)), counts)))
    assert sorted(map(tuple, arrangements(np.array(counts)))) == sorted(expected)


def test_a_group_of_one_among_thousands_takes_little_memory():
    frame = pd.DataFrame({"g": np.arange(2500) == 9, "y": np.arange(2500.0)})
    cache.clear()
    tracemalloc.start()
    pvalue = frame.blocks.fit("y ~ g", method="exact").pvalue
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert pvalue == pytest.approx(20 / 2500) and peak < 200e6
