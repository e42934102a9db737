"""Shifts with ties, infinities and blanks. Expected values are medians of listed differences."""

import numpy as np
import pandas as pd
import pytest

from pdnonpar._engine.pair_sums import PairSums
from tests.support import FORMULA, long


def groups(*samples):
    names = np.repeat(list("abcdef")[: len(samples)], list(map(len, samples)))
    return pd.DataFrame({"g": names, "y": np.concatenate(samples) * 1.0})


def shift_ends(pairs):
    return tuple(pairs.effect_sizes().loc[0, ["shift_lower", "shift_upper"]])


@pytest.mark.parametrize("step", [1, 0.1, 25])
@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@pytest.mark.parametrize(
    "first, second, shift",
    [([1] * 3 + [0] * 57, [1] * 20 + [0] * 40, 0), ([0] * 6, [1] * 6, -1), ([3] * 9, [2] * 7, 1)],
)
def test_tied_groups_get_half_a_step_in_every_call(first, second, shift, method, step):
    frame = groups(first, second).assign(y=lambda d: d["y"] * step + 0.3).blocks
    expected = pytest.approx((step * (shift - 0.5), step * (shift + 0.5)))
    assert frame.rank_sum_test("y ~ g", method=method).conf_int() == expected
    for procedure in "wilcoxon", "steel-dwass":
        pairs = frame.fit("y ~ g", method=method).pairwise(procedure)
        assert pairs.table["reject"][0] and tuple(pairs.conf_int().iloc[0]) == expected
        assert shift_ends(pairs) == expected


@pytest.mark.parametrize("gaps, shift", [([0] * 50 + [1] * 10, 0), ([2] * 50 + [1] * 3, 2)])
def test_tied_pairs_get_half_a_step_in_every_call(gaps, shift):
    before = np.arange(len(gaps)) % 5
    frame = long(np.column_stack([before + gaps, before]) / 10).blocks
    expected = pytest.approx(((shift - 0.5) / 10, (shift + 0.5) / 10))
    pairs = frame.fit(FORMULA).pairwise("wilcoxon")
    assert tuple(pairs.conf_int().iloc[0]) == expected and shift_ends(pairs) == expected
    for test in frame.sign_test, frame.signed_rank_test:
        assert test(FORMULA).conf_int() == expected
        one_sided = test(FORMULA, alternative="greater", levels=[0, 1]).conf_int()
        assert one_sided == pytest.approx(((shift - 0.5) / 10, np.inf))


@pytest.mark.parametrize("n", [4, 5, 6, 10])
@pytest.mark.parametrize("method", ["auto", "asymptotic"])
@pytest.mark.parametrize("control", [None, "b"])
def test_a_rejected_pair_of_tied_groups_has_a_finite_interval(n, method, control):
    res = groups([0] * n, [1] * n, [2] * n).blocks.fit("y ~ g", method=method)
    pairs = res.pairwise("steel-dwass", control)
    rejected = pairs.table[pairs.table["reject"]].join(pairs.conf_int())
    assert len(rejected) or n == 4
    assert (rejected["lower"] == rejected["diff"] - 0.5).all()
    assert (rejected["upper"] == rejected["diff"] + 0.5).all()


@pytest.mark.filterwarnings("ignore:The design is all but complete")
def test_a_cell_with_both_infinities_has_no_shift():
    frame = long(np.random.default_rng(0).normal(size=(16, 3)))
    frame.loc[3, "block"] = 0  # a lone repeat, so that the blocks remain the units
    frame.loc[[0, 3], "y"] = np.inf, -np.inf
    sizes = frame.blocks.fit(FORMULA, method="asymptotic").pairwise().effect_sizes()
    assert sizes.filter(like="shift").isna().all(axis=1).tolist() == [True, True, False]
    assert np.isfinite(sizes["superiority"]).all()


@pytest.mark.parametrize(
    "first, shift",
    [
        ([np.inf] * 5 + [-1] * 5, np.nan),  # higher in half the blocks
        ([np.inf] * 4 + [-1] * 6, np.nan),
        ([np.inf] * 9 + [-1], np.inf),
        ([np.inf] * 5 + [-np.inf] * 5, 0),
    ],
)
def test_an_infinite_shift_never_contradicts_the_superiority(first, shift):
    res = long(np.column_stack([first, np.zeros(10)])).blocks.fit(FORMULA)
    np.testing.assert_equal(res.pairwise().effect_sizes()["shift"][0], shift)


def test_opposite_infinities_in_one_group():
    res = groups([np.inf, -np.inf] * 3, [1, 2, 3]).blocks.fit("y ~ g")
    pairs = res.pairwise("wilcoxon")
    row = pairs.effect_sizes().iloc[0]
    assert row["superiority"] == 0.5 and np.isnan([row["shift"], pairs.table["diff"][0]]).all()


@pytest.mark.parametrize("missing", ["lowest", "highest"])
@pytest.mark.parametrize("blocks", [True, False])
def test_a_shift_that_lands_on_a_blank_is_missing(missing, blocks):
    wide = np.random.default_rng(0).normal(size=(12, 3))
    wide[:9, 0] = np.nan
    frame, formula = long(wide), FORMULA if blocks else "y ~ treatment"
    res = frame.blocks.fit(formula, missing=missing, method="asymptotic")
    pairs = (
        res.pairwise("wilcoxon", p_adjust="bonferroni") if blocks else res.pairwise("steel-dwass")
    )
    shifts = [pairs.table[["diff"]], pairs.conf_int(), pairs.effect_sizes().filter(like="shift")]
    assert not np.isinf(pd.concat(shifts, axis=1)).any(axis=None)
    assert pairs.table["diff"].isna().tolist() == [True, True, False]
    assert shifts[2]["shift"].equals(pairs.table["diff"].rename("shift"))
    two = frame[frame["treatment"] < 2].blocks
    for test in [two.sign_test, two.signed_rank_test] if blocks else [two.rank_sum_test]:
        found = test(formula, missing=missing)
        assert np.isnan(found.estimate) and not np.isinf(found.conf_int()).any()


@pytest.mark.parametrize("shape", ["normal", "skewed", "tied", "unlike"])
@pytest.mark.parametrize("walsh", [True, False])
def test_order_statistics_of_large_samples_have_their_ranks(shape, walsh):
    rng = np.random.default_rng(0)
    x, y = rng.integers(-(10**6), 10**6, (2, 30_001))
    x, y = {"normal": (x, y), "skewed": (x**2, y**2), "tied": (x % 5, y % 7)}.get(
        shape, (x, y[:900] % 100)
    )
    sums = PairSums.walsh_averages(x * 2.0) if walsh else PairSums.differences(x * 1.0, y * 1.0)
    ranks = [0, 7, sums.size // 3, sums.size // 2, sums.size // 2 + 1, sums.size - 1]
    for rank, value in zip(ranks, sums.smallest(ranks), strict=True):
        below, through = (  # whole numbers, so that no rounding enters these counts
            np.maximum(np.searchsorted(sums.y, value - sums.x, side) - sums.start, 0).sum()
            for side in ("left", "right")
        )
        assert below <= rank < through
