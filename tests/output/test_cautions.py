"""Results that are right but easily misread say how to read them."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

import pdnonpar as pnp
from pdnonpar._analyses.comparisons.adjustments import adjust
from tests.support import FORMULA, fit, long


def words(result):
    return " ".join(str(result.summary()).split())


def test_pairs_that_were_never_compared_are_named():
    rows = [(j, "AB"[i] if j < 8 else "BC"[i], j + i) for j in range(16) for i in (0, 1)]
    frame = pd.DataFrame(rows, columns=["block", "treatment", "y"])
    pairs = frame.blocks.fit(FORMULA).pairwise("wilcoxon")
    for show in pairs.letters, pairs.plot:
        with pytest.warns(pnp.DesignWarning, match="A - C"):
            show()


@pytest.mark.parametrize("method", ["auto", "asymptotic"])
def test_designs_that_cannot_reject_say_so(method):
    rng, note = np.random.default_rng(0), "No outcome could reach significance"
    wide = long(rng.normal(size=(2, 272))).blocks.fit(FORMULA, method="asymptotic")
    assert note in words(wide.pairwise())
    tiny, ample = (long(rng.normal(size=(b, 2))).blocks for b in (3, 12))
    for frame in tiny, ample:
        res = frame.fit(FORMULA, method=method)
        tests = [test(FORMULA, method=method) for test in (frame.sign_test, frame.signed_rank_test)]
        for result in res, res.page("two-sided"), res.pairwise("wilcoxon"), *tests:
            assert (note in words(result)) == (frame is tiny)


def test_many_sets_are_numbered_not_lettered():
    frame = long(np.tile(np.arange(53), (6, 1)) * np.arange(1, 7)[:, None])
    pairs = frame.blocks.fit(FORMULA, method="asymptotic").pairwise("wilcoxon", p_adjust=None)
    assert pairs.letters().tolist() == [str(i) for i in range(1, 54)]


def test_zeros_are_explained():
    res = pd.DataFrame({"y": [0] * 20 + [1] * 8}).blocks.sign_test("y ~ 1")
    assert res.conf_int() == (-0.5, 0.5) and "interval keep them" in words(res)


def test_a_negated_difference_names_the_larger_group():
    pairs = fit("first_base", ascending=False).pairwise("wilcoxon", control="round_out")
    line = next(x for x in str(pairs.summary()).splitlines() if x.startswith("wide_angle"))
    assert pairs.table["diff"].iloc[1] > 0 and line.split()[3] == "round_out"


@pytest.mark.parametrize(
    "name, theirs", [("BH", "fdr_bh"), ("BY", "fdr_by"), ("hochberg", "simes-hochberg")]
)
def test_adjustments_by_their_names_in_r(name, theirs):
    table = fit("lemonade").pairwise("dunn", p_adjust=name).table
    expected = multipletests(table["pvalue_unadjusted"], method=theirs)[1]
    assert table["pvalue"].tolist() == pytest.approx(expected)


def test_hommel_agrees_with_statsmodels():
    rng = np.random.default_rng(0)
    for _ in range(300):
        p = rng.random(rng.integers(1, 30)) ** rng.choice([1, 4, 40])
        p = np.maximum(p.round(rng.choice([1, 2, 300])), 1e-200)
        assert adjust(p, "hommel") == pytest.approx(multipletests(p, method="hommel")[1], rel=1e-9)


def lopsided(rng, on):
    """Many small blocks of the first treatments, and a few large and wider ones of all."""
    sizes = [2] * 10 + [4] * 20 + [20] * 3
    block, treatment = np.repeat(range(33), sizes), np.hstack([range(n) for n in sizes])
    spread = np.where((block >= 30) & (on == "response"), 10, 1)
    y = rng.normal(size=len(block)) * spread
    return pd.DataFrame({"block": block, "treatment": treatment, "y": y})


@pytest.mark.slow
@pytest.mark.parametrize("on", ["ranks", "response"])
def test_anova_keeps_its_level_in_blocks_that_differ(on):
    rng = np.random.default_rng(0)
    pvalues = [
        lopsided(rng, on).blocks.np_anova(FORMULA, on=on, n_resamples=99, rng=i).table["pvalue"]
        for i in range(150)
    ]
    assert (np.mean(np.array(pvalues)[:, ::2] <= 0.05, axis=0) < 0.1).all()
    with pytest.warns(pnp.DesignWarning, match="differ in spread"):
        lopsided(rng, on).blocks.np_anova(FORMULA, on=on, method="asymptotic")


@pytest.mark.parametrize("ascending", [True, False])
def test_every_one_sided_test_of_a_negated_response_says_what_greater_means(ascending):
    blocks = long(np.random.default_rng(0).normal(size=(12, 3))).blocks
    calls = blocks.fit, blocks.factorial, blocks.np_anova
    res, *others = (call(FORMULA, ascending=ascending) for call in calls)
    results = [res.page(scores={0: 1, 1: 2, 2: 4}), res.umbrella("peak"), res.jonckheere()]
    for model in res, *others:
        results.append(model.contrast({0: 1, 1: -1}, "greater"))
        results.append(model.pairwise(control=0, alternative="greater"))
    results.append(blocks.sign_test("y ~ 1", alternative="less", ascending=ascending))
    assert {"means smaller values" in words(x) for x in results} == {not ascending}
    assert "means smaller values" not in words(res.page("two-sided"))
