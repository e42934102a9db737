"""Expected values: the published examples, R's coin, SciPy, and brute force by the Oracle."""

import numpy as np
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import (
    FORMULA,
    KINDS,
    Oracle,
    all_printed,
    design,
    fit,
    formula,
    load,
    long,
    printed,
    tail,
)


@pytest.mark.parametrize(
    "name, corrected, z",
    [
        ("lemonade", True, "-0.31623 2.29845 0"),
        ("word_processors", True, "1.5 2.11289 -0.5"),
        ("first_base", True, "-2.5 -0.28868"),
        ("tied_conditions", True, "1.24808 0.72058"),
        ("tied_conditions", False, "0.91856"),
        ("ice_cream", True, "-0.98974 2.57143 0.26726"),
        ("vanilla", True, "4.50566 -0.76064 0.01925"),
        ("dried_egg", True, "6.21658 0 0.14211"),
        ("tomato", True, "0.34908 -1.28628 -0.44905"),
        ("tomato", False, "0.34900 -1.28600 -0.44895"),
        ("chocolate", True, "-0.77164"),
        ("corn", True, "-2.44151 -2.15966 -3.87347"),
        ("made_replicated", True, "-0.724804 -1.342875"),
        ("made_gaps", True, "1.785460 -0.156847"),
        ("made_unequal", True, "1.344107 -1.393737"),
        ("made_tied_bib", True, "2.698314 -0.600130"),
    ],
)
def test_reference_components(name, corrected, z):
    res = fit(name, method="asymptotic", tie_correction=corrected)
    frame = res.components(3)
    assert list(frame["z"])[: len(z.split())] == all_printed(z)
    assert frame["chi2"].sum() == pytest.approx(res.statistic) and frame["df"].sum() == res.df
    np.testing.assert_allclose(frame["pvalue"], stats.chi2.sf(frame["chi2"], frame["df"]))


def test_reference_page_statistics():
    totals = [fit(name).page().L for name in ("lemonade", "tied_conditions", "dried_egg")]
    assert totals == [445, 148.5, 988]
    frame = load("tied_conditions").query("subject not in [1, 6, 10, 12]")
    res = frame.blocks.fit("rank ~ condition | subject", tie_correction=False)
    assert res.page().statistic == printed("1.125")
    assert fit("lemonade").page().pvalue == printed("0.63457")
    assert fit("tied_conditions").page().pvalue == printed("0.12967")


@pytest.mark.parametrize(
    "name, pvalues",
    [
        ("lemonade", "0.05544 0.77840 0.02201 1"),
        ("word_processors", "0.0013160 0.15082 0.03597 0.66159"),
        ("first_base", "0.044828 0.01446 0.88603"),
        ("tied_conditions", "0.397577 0.25934 0.55205"),
        ("ice_cream", "0.018004 0.36671 0.00703 0.90295"),
    ],
)
def test_auto_is_exact_on_the_small_examples(name, pvalues):
    res = fit(name)
    frame = res.components(3)
    assert [res.pvalue, *frame["pvalue"][:3]] == all_printed(pvalues)
    methods = {res.method, *frame["method"], *res.components()["method"]}
    assert methods | set(res.nemenyi().table["method"]) == {"exact"}


def test_other_exact_reference_values():
    assert fit("made_tied_bib", method="exact").pvalue == printed("0.090924")
    gaps = load("made_gaps").query("block <= 6").blocks.fit(FORMULA, method="exact")
    assert gaps.pvalue == printed("0.427785")
    frame = fit("vanilla").components(3).loc[["quadratic", "cubic"]]
    assert list(frame["pvalue"]) == all_printed("0.47623 0.99240")


@pytest.mark.slow
@pytest.mark.parametrize("levels", [None, 3])
@pytest.mark.parametrize("kind", KINDS)
def test_exact_against_brute_force(kind, levels):
    for seed, corrected in enumerate([True, True, False]):
        frame = design(kind, seed, levels)
        res = frame.blocks.fit(formula(kind), method="exact", tie_correction=corrected)
        oracle = Oracle(frame, kind, corrected)
        sums, scores = oracle.everything(), [None, [0, 1, 2.5, 10][: oracle.t], None][seed]
        assert res.pvalue == pytest.approx(tail(oracle.q(sums), oracle.q(oracle.T)))
        z, observed = sums @ oracle.contrasts(scores).T, oracle.contrasts(scores) @ oracle.T
        found = res.components(9, scores)
        np.testing.assert_allclose(found["z"], observed, atol=1e-9)
        np.testing.assert_allclose(found["pvalue"], tail(abs(z), abs(observed)))
        rest = tail((z[:, 1:] ** 2).sum(axis=1), (observed[1:] ** 2).sum())
        assert res.components(1, scores).pvalue["remainder"] == pytest.approx(rest)
        for sign, trend, shape in (1, "increasing", "valley"), (-1, "decreasing", "peak"):
            found = res.page(trend, scores=scores).pvalue, res.umbrella(shape, scores=scores).pvalue
            assert found == pytest.approx(tuple(tail(sign * z, sign * observed)[:2]))
        weights = np.array([np.pi, -1, 1 - np.pi, 0])[: oracle.t]
        contrast = res.contrast(weights, "larger")
        assert contrast.estimate == pytest.approx(weights @ oracle.effects)
        assert contrast.std_err**2 == pytest.approx(weights @ res.cov_params() @ weights)
        direction = oracle.P @ weights
        assert contrast.pvalue == pytest.approx(tail(sums @ direction, oracle.T @ direction))


@pytest.mark.parametrize("method", ["exact", "asymptotic"])
def test_page_against_scipy(method):
    matrix = np.random.default_rng(0).normal(size=(9, 5)) + 0.3 * np.arange(5)
    expected = stats.page_trend_test(matrix, method=method)
    page = long(matrix).blocks.fit(FORMULA).page(method=method)
    assert (page.L, page.pvalue) == pytest.approx((expected.statistic, expected.pvalue))


def test_a_contrast_stays_exact_after_the_omnibus_test_cannot():
    res = long(np.tile(np.arange(8), (20, 1))).blocks.fit(FORMULA)
    assert (res.method, res.page().method) == ("asymptotic", "exact")
    assert res.page().pvalue == pytest.approx(40320.0**-20, rel=1e-9, abs=0)


def test_high_degrees_and_large_doses_are_stable():
    frame = long(np.random.default_rng(1).normal(size=(6, 60)))
    res = frame.blocks.fit(FORMULA, method="asymptotic")
    plain = res.components(59)
    assert plain.index[-1] == "degree 59" and plain["chi2"].sum() == pytest.approx(res.statistic)
    doses = frame.assign(treatment=frame["treatment"] + 1e6).blocks.fit(
        FORMULA, method="asymptotic"
    )
    np.testing.assert_allclose(doses.components(59, "values")["z"], plain["z"], atol=1e-8)


def test_an_order_that_was_guessed_warns():
    frame = long(np.arange(12).reshape(4, 3) % 5)
    frame["treatment"] = frame["treatment"].map({0: "T1", 1: "T10", 2: "T2"})
    res = frame.blocks.fit(FORMULA)
    for analysis in res.page, res.umbrella, res.components, lambda: res.contrast([1, 0, -1]):
        with pytest.warns(pnp.DesignWarning, match="'T1', 'T2', 'T10'"):
            analysis()
    assert "linear" not in str(res.summary()) and "levels=" in str(res.summary())
    declared = frame.blocks.fit(FORMULA, levels=["T1", "T10", "T2"]).page()
    assert res.page(scores={"T1": 1, "T10": 2, "T2": 3}).statistic == pytest.approx(
        declared.statistic
    )
    two = frame.query("treatment != 'T2'").blocks.fit(FORMULA)
    assert two.page("two-sided").pvalue == two.pvalue
    with pytest.warns(pnp.DesignWarning, match="'T1' minus 'T10'"):
        two.page()


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda res: res.contrast([1, 1, 1, 1, 1]), "add up to zero"),
        (lambda res: res.contrast([1, -1]), "each of the 5"),
        (lambda res: res.contrast({"A": 1, "Z": -1}), "'Z'"),
        (lambda res: res.components(0), "degree"),
        (lambda res: res.components(scores="values"), "numeric labels"),
        (lambda res: res.components(scores=[1] * 5), "all equal"),
        (lambda res: res.page("up"), "increasing"),
        (lambda res: res.page(method="fast"), "permutation"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(fit("lemonade"))


@pytest.mark.parametrize("offset", [0, 1e3, 1e6, -1e9])
def test_decimal_scores_with_an_offset_keep_their_ties(offset):
    res = long(np.random.default_rng(0).normal(size=(5, 4))).blocks.fit(FORMULA)
    found = res.components(scores=offset + 0.1 * np.arange(4))
    np.testing.assert_allclose(found["pvalue"], res.components()["pvalue"])
