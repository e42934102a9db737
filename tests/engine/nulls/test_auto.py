"""The default p-values, against a plain shuffle written here and against counting."""

import itertools
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from pdnonpar._engine.nulls import cache, permutation
from pdnonpar._engine.nulls.normal_maximum import NormalMaximum
from pdnonpar._output.formats import probability
from tests.support import FORMULA, Oracle, long

N = 40_000


def augmented(rng):
    rows = [(j, u) for j in range(4) for u in (0, 1, 2, *range(3 + 5 * j, 8 + 5 * j))]
    return pd.DataFrame(rows, columns=["block", "treatment"]).assign(y=rng.normal(size=32))


DESIGNS = {
    "complete": lambda rng: long(rng.normal(size=(3, 20))),
    "tied": lambda rng: long(rng.integers(5, size=(6, 12))),
    "incomplete": lambda rng: long(rng.normal(size=(5, 12))).sample(52, random_state=rng),
    "augmented": augmented,
    "one-way": lambda rng: long(rng.normal(size=(4, 10))).iloc[3:].assign(block=0),
    "mostly zero": lambda rng: long(rng.random((40, 12)) * (rng.random((40, 12)) < 0.09)),
}


def shuffled_sums(oracle, rng):
    return sum(rng.permuted(np.tile(a, (N, 1)), axis=1) @ members for a, members in oracle.parts)


@pytest.mark.slow
@pytest.mark.parametrize("name", DESIGNS)
def test_default_pvalues_agree_with_a_plain_shuffle(name):
    rng, checked = np.random.default_rng(0), 0
    base = DESIGNS[name](rng)
    for shift in 0.2, 0.5, 0.8, 1.5, 3:
        gain = shift * (base["treatment"] % 3) * (base["y"] != 0)
        frame = base.assign(y=base["y"] + (np.rint(gain) if name == "tied" else gain))
        res = frame.blocks.fit("y ~ treatment" if name == "one-way" else FORMULA)
        oracle, pairs = Oracle(frame, res.design.kind), res.pairwise()
        sums = shuffled_sums(oracle, rng)
        largest = np.sort(np.abs(oracle.z(sums)).max(axis=1))
        reached = N - np.searchsorted(largest, np.abs(oracle.z(oracle.T)) - 1e-9)
        expected = np.r_[np.mean(oracle.q(sums) >= res.statistic - 1e-9), reached / N]
        error = 4 * np.sqrt(expected * (1 - expected) * (1 / N + 1 / 9999)) + 2e-4
        assert (np.abs(np.r_[res.pvalue, pairs.table["pvalue"]] - expected) <= error).all()
        checked += ((expected > 0.001) & (expected < 0.5)).sum()
        letters, table = pairs.letters(), pairs.table
        apart = [not set(letters[a]) & set(letters[b]) for a, b in table.iloc[:, :2].to_numpy()]
        assert apart == table["reject"].tolist()
        if pairs.critical_difference is not None:
            assert apart == (table["diff"].abs() >= pairs.critical_difference - 1e-9).tolist()
    assert checked


def test_which_method_auto_takes():
    rng = np.random.default_rng(0)
    small, ample = (long(rng.normal(size=(b, 12))).blocks for b in (29, 30))
    res = small.fit(FORMULA)
    assert (res.method, ample.fit(FORMULA).method) == ("permutation", "asymptotic")
    assert res.components(3)["method"].tolist()[2:] == ["asymptotic", "permutation"]
    assert res.anderson().method == "permutation"
    assert set(res.pairwise("conover").table["method"]) == {"asymptotic"}
    assert "permutation" not in set(res.pairwise("dunn").table["method"])
    assert small.fit(FORMULA, tie_correction=False).method == "asymptotic"
    assert "Resamples: 19,999" in " ".join(str(small.fit(FORMULA, n_resamples=19_999)).split())
    assert small.fit(FORMULA, rng=1).pvalue != res.pvalue


def test_a_sparse_response_in_a_long_frame():
    frame = long(np.zeros((20_000, 6))).assign(block=0)
    frame.loc[[0, 6, 12, 18, 1], "y"] = [1, 2, 3, 4, 5]
    res = frame.blocks.fit("y ~ treatment")
    # Four or five of five events fall to one of six groups.
    assert res.method == "permutation"
    assert res.pvalue == pytest.approx((6 * 5 * 5 + 6) / 6**5, abs=4 * res.pvalue_se + 0.01)


@pytest.mark.parametrize("alpha", [0.05, 1e-7])
def test_beyond_all_resamples_the_smaller_asymptotic_value_is_given(alpha):
    values = np.random.default_rng(0).normal(size=(20, 12)) + np.arange(12)
    res = long(values).blocks.fit(FORMULA)
    assert res.method == "asymptotic"
    assert res.pvalue == pytest.approx(stats.friedmanchisquare(*values.T).pvalue, rel=1e-9, abs=0)
    pairs = res.pairwise(alpha=alpha)
    assert set(pairs.table["method"]) == {"asymptotic", "permutation"}
    assert (pairs.table["diff"].abs() >= pairs.critical_difference).equals(pairs.table["reject"])


def test_two_judges_who_agree():
    text = " ".join(str(long([np.arange(12)] * 2).blocks.fit(FORMULA)).split())
    assert "P-value: <0.00001" in text and "chi-square approximation" in text


def test_monte_carlo_digits():
    assert probability(0.0554, 0.0023) == "0.055" and probability(0.05541, 0.0007) == "0.0554"
    assert probability(5e-5, 5e-5) == "<0.00005" and probability(2e-4, 1.4e-4) == "0.0002"


def test_like_designs_share_their_resamples(monkeypatch):
    cache.clear()
    calls, sample = [], permutation.sample_sums
    monkeypatch.setattr(permutation, "sample_sums", lambda *a: calls.append(1) or sample(*a))
    for seed in range(3):
        res = long(np.random.default_rng(seed).normal(size=(4, 15))).blocks.fit(FORMULA)
        res.pairwise()
    assert len(calls) == 1


@pytest.mark.parametrize("m, n", [(2, 1000), (5, 20_000), (1, 20_000)])
def test_a_tiny_group_above_a_large_one(m, n):
    frame = pd.DataFrame({"y": np.arange(m + n), "g": np.arange(m + n) >= n}).blocks
    for res in frame.rank_sum_test("y ~ g"), frame.fit("y ~ g"):
        assert res.method == "exact"
        assert res.pvalue == pytest.approx(2 / math.comb(m + n, m), rel=1e-9, abs=0)


def test_untied_rank_sums_agree_with_counting():
    sums = np.array([sum(c) for c in itertools.combinations(range(23), 4)])
    for chosen in [0, 5, 9, 11], [3, 17, 20, 22], [10, 11, 12, 13]:
        frame = pd.DataFrame({"y": range(23), "g": ~np.isin(range(23), chosen)})
        res = frame.blocks.rank_sum_test("y ~ g", "less")
        assert res.pvalue == pytest.approx(np.mean(sums <= sum(chosen)))


@pytest.mark.slow
@pytest.mark.parametrize("two_sided", [True, False])
def test_shared_normal_draws_against_plain_ones(two_sided):
    rng = np.random.default_rng(0)
    factor = np.column_stack([np.ones(40), rng.normal(size=(40, 3)) / 2, np.eye(40)])
    factor /= np.linalg.norm(factor, axis=1)[:, None]
    values = rng.normal(size=(200_000, 44)) @ factor.T
    largest, z = (np.abs(values) if two_sided else values).max(axis=1), np.arange(1.03, 3.7, 0.3)
    found = NormalMaximum(factor @ factor.T, two_sided).tail(z)
    assert found == pytest.approx((largest[:, None] >= z).mean(axis=0), rel=0.02, abs=5e-4)
