"""Contrasts, trends and one-sided tests. Expected values: emmeans 2.0.4, statsmodels and SciPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from tests.anova.test_designs import STRIP, WITHIN, F, grid
from tests.anova.test_means import OATS, factorial
from tests.support import all_printed, load

ANCOVA = "y ~ a * b + I(x) | block"


@pytest.mark.parametrize(
    "name, formula, factor, by, df, expected",
    [
        ("oats", OATS, "nitrogen", None, 45, "10.503485 -1.647244"),
        ("oats", OATS, "nitrogen", "variety", 45, "6.674725 -0.966376 6.201389 -0.766965"),
        ("oats", OATS, "variety", "nitrogen", 30.23078, "1.561156 -0.108952 1.938578 0.069333"),
        ("made_strip", STRIP, "a", None, 4, "3.652621 2.573552"),
        ("made_strip", STRIP, "a", "b", 5.595722, "3.418620 2.771866 2.914234 1.898243"),
        ("made_strip", STRIP, "b", "a", 7.888055, "-0.823560 -0.153461 -0.669142 -0.882402"),
        ("made_within", WITHIN, "b", "arm", 20, "2.611137 4.210716 1.710745 3.316589"),
        ("unbalanced", ANCOVA, "b", None, 23, "-1.595199 -0.460309"),
        ("unbalanced", ANCOVA, "b", "a", 23, "-0.720461 0.140728 -1.406591 -0.784024"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*no declared order")
def test_components_from_emmeans(name, formula, factor, by, df, expected):
    frame = factorial() if name == "unbalanced" else load(name)
    found = frame.blocks.np_anova(formula, **F).components(factor, by)
    assert list(found) == ["estimate", "std_err", "statistic", "df", "pvalue", "method"]
    assert found.index.names == [by, "component"][by is None :]
    assert found["statistic"].tolist()[:4] == all_printed(expected)
    np.testing.assert_allclose(found["df"], df, rtol=1e-6)
    np.testing.assert_allclose(found["pvalue"], 2 * stats.t.sf(found["statistic"].abs(), df), 1e-5)


def test_contrasts_of_a_split_plot_from_emmeans():
    oats = load("oats")
    oats["variety"] = oats["variety"].str.replace(" ", "_")
    anova = oats.blocks.np_anova(OATS)
    doses = pickle.loads(pickle.dumps(anova.contrast([-1, 1 / 3, 1 / 3, 1 / 3], term="nitrogen")))
    expected = all_printed("32.777778 3.621779 45 25.48314 40.07242")
    assert [doses.estimate, doses.std_err, doses.df, *doses.conf_int()] == expected
    text = "Victory - (Golden_rain + Marvellous) / 2"
    found = anova.contrast(text, term="variety")
    expected = all_printed("-9.520833 6.130511 10 0.1515")
    assert [found.estimate, found.std_err, found.df, found.pvalue] == expected
    less = anova.contrast(text, "less", term="variety")
    assert less.pvalue == pytest.approx(found.pvalue / 2)
    assert less.conf_int() == pytest.approx((-np.inf, found.conf_int(0.1)[1]))
    cells = anova.contrast({("Victory", 0): 1, ("Marvellous", 0): -1}, term="variety:nitrogen")
    assert [cells.std_err, cells.df] == all_printed("9.72 30.23078")
    assert str(cells) and cells.report()


@pytest.mark.parametrize("options", [{"on": "ranks"}, {"on": "aligned"}, {"ascending": False}])
@pytest.mark.parametrize("order", [1, 2])
def test_a_contrast_of_two_levels_is_their_comparison(options, order):
    anova = load("made_gaps").blocks.np_anova("y ~ treatment | block", 2, **options)
    found = anova.contrast("A - B", order=order)
    pair = anova.pairwise(p_adjust=None, order=order).table.loc[0]
    expected = pair[["diff", "std_err", "df", "pvalue"]].tolist()
    assert [found.estimate, found.std_err, found.df, found.pvalue] == pytest.approx(expected)


def test_a_trend_in_uneven_doses_is_the_slope_of_a_regression():
    frame = grid(r=4, step=4).eval("dose = 2 ** step")
    found = frame.blocks.np_anova("y ~ dose | r").components(degree=3, scores="values")
    cubic = smf.ols("y ~ C(r) + C(dose, Poly([1, 2, 4, 8]))", frame).fit()
    np.testing.assert_allclose(found["estimate"], cubic.params[-3:])
    np.testing.assert_allclose(found["pvalue"], cubic.pvalues[-3:])


@pytest.mark.parametrize("text", ["A - B", "(A + B) / 2 - C", "2 * A = B + D", "-A + C = 0"])
def test_strings_mean_what_they_do_in_statsmodels(text):
    frame = load("made_replicated")
    dummies = pd.get_dummies(frame["treatment"]).astype(float).assign(y=frame["y"])
    expected = smf.ols("y ~ 0 + A + B + C + D", dummies).fit().t_test(text)
    found = frame.blocks.np_anova("y ~ treatment", **F).contrast(text)
    assert [found.estimate, found.pvalue] == pytest.approx(
        [expected.effect[0], float(expected.pvalue)]
    )


@pytest.mark.parametrize(
    "text",
    [
        "",
        "A",
        "A - E",
        "A * B",
        "A - B = 1",
        "A - B, A - C",
        "A / 0 - B",
        "A - A",
        "(A",
        "abs(A)-B",
    ],
)
def test_strings_that_are_no_contrast(text):
    with pytest.raises(pnp.DesignError, match="weights must"):
        load("made_replicated").blocks.np_anova("y ~ treatment", **F).contrast(text)


def test_labels_that_are_no_names_need_a_dict():
    anova = load("corn").blocks.np_anova("yield ~ method", **F)
    with pytest.raises(pnp.DesignError, match=r"dict, such as \{1: 1, 4: -1\}"):
        anova.contrast("2 - 1")
    means = load("corn").groupby("method", observed=True)["yield"].mean()
    assert anova.contrast({1: 1, 4: -1}).estimate == pytest.approx(means[1] - means[4])


def test_weights_by_position_warn_of_an_order_that_was_not_declared():
    anova = grid(r=5, a=3).replace({"a": {0: "low", 1: "mid", 2: "high"}}).blocks.np_anova("y ~ a")
    for call in lambda: anova.contrast([-1, 0, 1]), anova.components:
        with pytest.warns(pnp.DesignWarning, match="no declared order"):
            call()


def test_what_cannot_be_estimated_has_no_number():
    frame = grid(r=4, a=3, b=2).query("a != 1 or b != 0")
    anova = frame.blocks.np_anova("y ~ a * b | r", **F)
    with pytest.raises(pnp.DesignError, match="compare cells"):
        anova.contrast([1, -1, 0], term="a")
    means = frame.groupby("a")["y"].mean()
    assert anova.contrast([1, 0, -1], term="a").estimate == pytest.approx(means[0] - means[2])
    trends = anova.components("a", by="b")
    assert trends["pvalue"].isna().tolist() == [False, True, False, False]
    assert trends["method"].iloc[1] == "none" and "empty cells" in trends["note"].iloc[1]
    with pytest.raises(pnp.DesignError, match="one factor"):
        anova.components("a:b")


@pytest.mark.parametrize("alternative", ["greater", "less"])
def test_one_sided_comparisons_against_scipy(alternative):
    frame = load("tomato")
    control, *groups = (rows["score"] for _, rows in frame.groupby("variety", observed=True))
    anova = frame.blocks.np_anova("score ~ variety")
    label = anova.describe().index[0]
    found = anova.pairwise(control=label, alternative=alternative)
    expected = stats.dunnett(*groups, control=control, alternative=alternative)
    np.testing.assert_allclose(found.table["pvalue"], expected.pvalue, atol=5e-4)
    np.testing.assert_allclose(found.conf_int().T, expected.confidence_interval(), atol=0.05)
    assert found.alternative == alternative and str(found) and found.report()
    with pytest.raises(pnp.DesignError, match="two-sided"):
        anova.pairwise(alternative=alternative)
    two = frame.blocks.np_anova("score ~ variety", subset=frame.index[frame.index < 48])
    expected = stats.ttest_ind(groups[0], control, alternative=alternative)
    found = two.pairwise(control=label, alternative=alternative)
    assert found.table["pvalue"][0] == pytest.approx(expected.pvalue)
    np.testing.assert_allclose(found.conf_int().iloc[0], expected.confidence_interval())


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize(
    "blocks, fixed, lost",
    [("r", "C(r)", 1), ("r / a", "C(r) * C(a)", 1), ("r / (a + b)", "C(r) * (C(a) + C(b))", 0)],
)
def test_residuals_are_those_of_least_squares(blocks, fixed, lost, ascending):
    frame = grid(r=4, a=3, b=3).rename("plot {}".format)
    frame.iloc[3 : 3 + lost, -1] = np.nan
    anova = frame.blocks.np_anova(f"y ~ a * b | {blocks}", ascending=ascending, **F)
    expected = smf.ols(f"y ~ {fixed} + C(a) * C(b)", frame)
    fitted = expected.exog @ np.linalg.lstsq(expected.exog, expected.endog, rcond=None)[0]
    fitted = pd.Series(fitted, frame.dropna().index)
    pd.testing.assert_series_equal(anova.fittedvalues, fitted, check_names=False)
    pd.testing.assert_series_equal(anova.resid, frame["y"].dropna() - fitted, check_names=False)


def test_residuals_of_ranks_are_in_ranks():
    frame = grid(r=6, a=3)
    anova, ranks = frame.blocks.np_anova("y ~ a | r", on="ranks"), frame.groupby("r")["y"].rank()
    np.testing.assert_allclose(anova.resid, ranks - ranks.groupby(frame["a"]).transform("mean"))
    res = frame.blocks.fit("y ~ a | r")
    pd.testing.assert_series_equal(res.np_anova().resid, anova.resid)
    assert res.np_anova().model is res.model
