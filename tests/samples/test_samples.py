"""Expected values: Rayner (2016), R, SciPy, statsmodels and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, all_printed, load, long, printed, tail

NORMAL = {"method": "asymptotic"}
PLAIN = {**NORMAL, "continuity": False}
LESS = {"alternative": "less"}
TYRES = {"mu": 30000, **LESS}


def groups(*samples):
    labels = np.repeat(np.arange(len(samples)), [len(sample) for sample in samples])
    return pd.DataFrame({"g": labels, "y": np.concatenate(samples)})


@pytest.mark.parametrize(
    "name, test, text, options, figures",
    [
        ("monkeys", "sign", "weight ~ 1", {"mu": 8.41}, "12 0.035156"),
        (
            "monkeys",
            "sign",
            "weight ~ 1",
            {"mu": 8.41, "alternative": "greater", **NORMAL},
            "12 0.019",
        ),
        ("heart_rates", "sign", "rate ~ condition | rat", LESS, "2 0.054688"),
        ("flints", "runs", "hardness ~ area", {}, "4 0.261905"),
        ("flints", "runs", "hardness ~ area", NORMAL, "4 0.247387"),
        ("potency", "runs", "potency ~ method", {}, "5 0.031702"),
        ("potency", "runs", "potency ~ method", NORMAL, "5 0.035038"),
        ("examination", "runs", "answer ~ 1", {}, "16 0.037043"),
        ("examination", "runs", "answer ~ 1", NORMAL, "16 0.038677"),
        ("speeds", "runs", "speed ~ 1", NORMAL, "20 0.116007"),
        ("speeds", "runs", "speed ~ 1", {"cutoff": 55.1, **NORMAL}, "18 0.114905"),
        ("corn", "median", "yield ~ method", NORMAL, "17.54306 0.000546"),
        ("corn", "median", "yield ~ method", {}, "17.54306 0.0001746"),
        ("achievement", "median", "score ~ school", NORMAL, "3.3 0.069280"),
        ("achievement", "median", "score ~ school", {}, "3.3 0.129208"),
        ("potency", "median", "potency ~ method", {"quantile": 0.25}, "1.33333 0.569231"),
        ("tyres", "signed_rank", "miles ~ 1", TYRES, "37.5 0.059860"),
        ("tyres", "signed_rank", "miles ~ 1", TYRES | PLAIN, "37.5 0.057293"),
        (
            "tyres",
            "signed_rank",
            "miles ~ 1",
            TYRES | PLAIN | {"tie_correction": False},
            "37.5 0.0574",
        ),
        ("teaching", "rank_sum", "score ~ method", NORMAL, "140 0.0378"),
        ("teaching", "rank_sum", "score ~ method", {}, "140 0.035700"),
        ("flints", "rank_sum", "hardness ~ area", LESS, "11 0.015873"),
        ("flints", "rank_sum", "hardness ~ area", LESS | NORMAL, "11 0.0187"),
        ("herbicide", "rank_sum", "weight ~ plants", {"alternative": "larger"}, "84 0.003934"),
        ("chocolate", "rank_sum", "score ~ consumers", {}, "1128 0.445127"),
        ("chocolate", "rank_sum", "score ~ consumers", NORMAL, "1128 0.444454"),
    ],
)
def test_reference_values(name, test, text, options, figures):
    call = getattr(load(name).blocks, f"{test}_test")
    found = call(text, **options)
    assert list(found) == all_printed(figures)
    assert found.method == options.get("method", "exact")
    assert len(found.to_frame()) == 1 and found.method in str(found.summary())
    if found.method == "exact":
        drawn = call(text, **options, method="permutation", rng=0)
        assert drawn.pvalue == pytest.approx(found.pvalue, abs=4 * drawn.pvalue_se + 1e-4)


def test_estimates_and_intervals():
    teaching = load("teaching").blocks.rank_sum_test("score ~ method")
    assert (teaching.U, teaching.estimate, teaching.conf_int()) == (85, 8, (1, 17))
    weights = load("monkeys")["weight"]
    sign = load("monkeys").blocks.sign_test("weight ~ 1", mu=8.41)
    assert sign.estimate == weights.median()
    assert sign.conf_int() == tuple(np.sort(weights)[[3, 11]])  # binomial tables, n = 15
    assert sign.proportion_conf_int() == pytest.approx(
        tuple(stats.binomtest(12, 15).proportion_ci())
    )
    few = pd.DataFrame({"y": [1.0, 2, 4]}).blocks.signed_rank_test("y ~ 1")
    assert few.conf_int() == (-np.inf, np.inf) and few.estimate == 2.25


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
@pytest.mark.parametrize("alternative", ["two-sided", "greater", "less"])
@pytest.mark.parametrize("test", ["sign", "signed_rank", "rank_sum"])
def test_intervals_invert_scipys_tests(test, alternative, method):
    x, y = np.random.default_rng(0).normal(size=(2, 14))
    frame = groups(x, y[:9]) if test == "rank_sum" else groups(x)
    text = "y ~ g" if test == "rank_sum" else "y ~ 1"
    found = getattr(frame.blocks, f"{test}_test")(text, alternative=alternative, method=method)

    def pvalue(shift):
        if test == "sign":
            return stats.binomtest(int((x > shift).sum()), 14, alternative=alternative).pvalue
        if test == "rank_sum":
            return stats.mannwhitneyu(
                x - shift, y[:9], alternative=alternative, method=method
            ).pvalue
        how = "exact" if method == "exact" else "approx"
        return stats.wilcoxon(
            x - shift, alternative=alternative, method=how, correction=True
        ).pvalue

    if test != "sign" or method == "exact":
        assert found.pvalue == pytest.approx(pvalue(0))
    ends = found.conf_int(0.1)
    assert np.isinf(ends).tolist() == [alternative == "less", alternative == "greater"]
    for end, outwards in zip(ends, (-1e-9, 1e-9), strict=True):
        assert np.isinf(end) or pvalue(end + outwards) <= 0.1 < pvalue(end - outwards)


@pytest.mark.parametrize("zero_method", ["wilcox", "pratt", "zsplit"])
def test_signed_ranks_with_ties_and_zeros_against_brute_force(zero_method):
    d = np.array([0, 0, 1, -1, 2, 2, -2, 3, 5, 5, -7, 8])
    frame = pd.DataFrame({"y": d * 0.025 + 0.5}).round(3)
    found = frame.blocks.signed_rank_test("y ~ 1", 0.5, "greater", zero_method=zero_method)
    kept = d[d != 0] if zero_method == "wilcox" else d
    ranks = stats.rankdata(abs(kept))
    sums = np.array(list(itertools.product([0, 1], repeat=10))) @ ranks[kept != 0]
    assert found.pvalue == pytest.approx(tail(sums, ranks[kept > 0].sum()))
    expected = stats.wilcoxon(d, zero_method=zero_method, alternative="greater", method="approx")
    assert found.statistic == expected.statistic
    limit = frame.blocks.signed_rank_test("y ~ 1", 0.5, "greater", zero_method=zero_method, **PLAIN)
    assert limit.pvalue == pytest.approx(expected.pvalue)


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float32"])
def test_differences_tie_as_they_do_in_the_typed_decimals(dtype):
    frame = long([[0.525, 0.5], [0.025, 0.05], [0.3, 0.1], [100.3, 100.1]]).astype({"y": dtype})
    assert frame.blocks.signed_rank_test(FORMULA).statistic == 1.5 + 3.5 + 3.5
    assert frame.blocks.sign_test(FORMULA, mu=0.2).pvalue == 0.5  # two zeros and two negatives


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
@pytest.mark.parametrize("test", ["sign", "signed_rank", "rank_sum", "median"])
def test_swapping_the_groups_mirrors_one_sided_pvalues(test, method):
    frame = long(np.random.default_rng(1).integers(7, size=(15, 2)))
    text = FORMULA if test.startswith("sign") else "y ~ treatment"
    call = getattr(frame.blocks, f"{test}_test")
    for one, other in ("less", "greater"), ("greater", "smaller"):
        mirrored = call(text, alternative=other, levels=[1, 0], method=method)
        assert call(text, alternative=one, method=method).pvalue == pytest.approx(mirrored.pvalue)


def test_exact_rank_sums_and_median_test_against_brute_force():
    y = np.array([1, 1, 2, 3, 3, 3, 4, 6, 6, 7])[np.random.default_rng(0).permutation(10)]
    ranks = stats.rankdata(y)
    sums = np.array([sum(part) for part in itertools.combinations(ranks, 4)])
    found = groups(y[:4], y[4:]).blocks.rank_sum_test("y ~ g")
    assert found.pvalue == pytest.approx(tail(abs(sums - 22), abs(ranks[:4].sum() - 22)))
    labels = np.repeat([0, 1, 2], [2, 3, 5])
    found = groups(y[:2], y[2:5], y[5:]).blocks.median_test("y ~ g")
    expected = stats.median_test(y[:2], y[2:5], y[5:])
    np.testing.assert_array_equal(found.table, expected.table)
    tables = (np.bincount(part, minlength=3) for part in itertools.combinations(labels, 4))
    values = np.array([stats.chi2_contingency([above, [2, 3, 5] - above])[0] for above in tables])
    assert tuple(found) == pytest.approx((expected.statistic, tail(values, expected.statistic)))


def test_large_exact_tests_with_ties_agree_with_monte_carlo():
    matrix = np.random.default_rng(0).normal(size=(200, 2)).round(1)
    for call, text in [
        (long(matrix).blocks.signed_rank_test, FORMULA),
        (long(matrix[:50]).blocks.rank_sum_test, "y ~ treatment"),
    ]:
        drawn = call(text, method="permutation", rng=0)
        assert call(text, method="exact").pvalue == pytest.approx(
            drawn.pvalue, abs=4 * drawn.pvalue_se
        )


def test_pairs_are_matched_by_label_and_incomplete_ones_counted():
    frame = load("heart_rates")
    expected = frame.query("rat > 2").blocks.signed_rank_test("rate ~ condition | rat")
    messy = frame.drop(index=0).assign(rate=lambda d: d["rate"].mask(d.index == 3))
    found = messy.sample(frac=1, random_state=0).blocks.signed_rank_test("rate ~ condition | rat")
    assert tuple(found) == tuple(expected) and found.nobs == 8
    assert "Incomplete pairs: 2" in " ".join(str(found.summary()).split())


@pytest.mark.parametrize("seed", range(8))
def test_ties_across_groups_are_ordered_against_the_alternative(seed):
    rng = np.random.default_rng(seed)
    frame = groups([1, *rng.integers(4, size=4)], [1, *rng.integers(4, size=3)])
    parts = [set(itertools.permutations(g)) for _, g in frame.groupby("y")["g"]]
    runs = [1 + np.count_nonzero(np.diff(sum(order, ()))) for order in itertools.product(*parts)]
    with pytest.warns(pnp.DesignWarning, match="most runs"):
        assert frame.blocks.runs_test("y ~ g").statistic == max(runs)
    with pytest.warns(pnp.DesignWarning, match="fewest runs"):
        assert frame.blocks.runs_test("y ~ g", alternative="greater").statistic == min(runs)


@pytest.mark.parametrize("alternative", ["less", "greater", "two-sided"])
def test_ties_alone_are_no_evidence_in_the_runs_test(alternative):
    with pytest.warns(pnp.DesignWarning, match="tie across"):
        found = groups([0] * 6, [0] * 5 + [1000]).blocks.runs_test("y ~ g", alternative=alternative)
    assert found.pvalue > 0.9


def test_sequences_of_two_values_need_no_cutoff():
    y = [1, 1, 0, 1, 1, 1, 0, 0, 1]
    for values in y, np.array(y, bool), pd.Categorical(np.array(["no", "yes"])[y]):
        assert pd.DataFrame({"y": values}).blocks.runs_test("y ~ 1").statistic == 5
    assert groups([1, 2, 30, 3, 4]).blocks.runs_test("y ~ 1", cutoff="mean").statistic == 3


def test_words_durations_and_dates():
    words = pd.Categorical(["good", "bad", "good", "fair"], ["bad", "fair", "good"], ordered=True)
    assert pd.DataFrame({"y": words}).blocks.sign_test("y ~ 1", mu="fair").statistic == 2
    with pytest.warns(pnp.DesignWarning, match="equally spaced"):
        pd.DataFrame({"y": words}).blocks.signed_rank_test("y ~ 1", mu="fair")
    frame = load("heart_rates")
    expected = frame.blocks.signed_rank_test("rate ~ condition | rat", mu=-10)
    spans = pd.to_timedelta(frame["rate"], unit="s")
    for values in spans, spans + pd.Timestamp("2020-01-01"):
        accessor = frame.assign(rate=values).blocks
        found = accessor.signed_rank_test("rate ~ condition | rat", mu=pd.Timedelta(seconds=-10))
        assert (*found, found.estimate) == (*expected, expected.estimate)


def test_a_one_sided_test_on_plain_text_names_its_difference():
    frame = long([[1, 2], [2, 4], [1, 5]])
    frame["treatment"] = frame["treatment"].map({0: "before", 1: "after"})
    with pytest.warns(pnp.DesignWarning, match="'after' minus 'before'"):
        assert frame.blocks.sign_test(FORMULA, alternative="greater").pvalue == printed("0.125")


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: long([[1, 1], [2, 2]]).blocks.sign_test(FORMULA), "differences .* are zero"),
        (lambda: groups([3, 3]).blocks.signed_rank_test("y ~ 1", mu=3), "are zero"),
        (lambda: groups([3, 3, 3]).blocks.runs_test("y ~ 1"), "one kind"),
        (lambda: pd.DataFrame({"y": ["a"] * 3}).blocks.runs_test("y ~ 1"), "one kind"),
        (lambda: pd.DataFrame({"y": list("abc")}).blocks.runs_test("y ~ 1"), "two kinds"),
        (lambda: groups([1], [2], [3]).blocks.rank_sum_test("y ~ g"), "3 groups"),
        (lambda: groups([1], [2], [3]).blocks.runs_test("y ~ g"), "3 groups"),
        (lambda: long([[1, 2, 3]] * 2).blocks.sign_test(FORMULA), "3 groups"),
        (lambda: groups([1], [2], [3]).blocks.median_test("y ~ g", **LESS), "two groups"),
        (lambda: groups([1, 2], [2, 2]).blocks.median_test("y ~ g"), "lower quantile"),
        (lambda: groups([1], [2]).blocks.sign_test("y ~ g"), "rank_sum_test"),
        (lambda: long([[1, 2]] * 2).blocks.rank_sum_test(FORMULA), "signed_rank_test"),
        (lambda: long([[1, 2]] * 2).iloc[[0, 0, 1, 2, 3]].blocks.sign_test(FORMULA), "repeated"),
        (lambda: groups([1, 2]).blocks.sign_test("y ~ 1", mu="a"), "finite number"),
        (lambda: groups([1, 2]).blocks.sign_test("y ~ 1", mu=1, ascending=False), "in doubt"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(pnp.DesignError, match=message):
        call()


def test_mu_may_be_a_float32():
    frame = pd.DataFrame({"y": [0.1, 0.2, 0.3, 0.4, 0.5]})
    found = frame.blocks.sign_test("y ~ 1", np.float32(0.1))
    assert found.pvalue == pytest.approx(stats.binomtest(4, 4).pvalue)
