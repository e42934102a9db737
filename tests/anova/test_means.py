"""Adjusted means and their comparisons. Expected values: R's emmeans, SciPy, and plain algebra."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from pdnonpar._engine.nulls.studentized import LargestT
from tests.anova.test_designs import STRIP, WITHIN, grid
from tests.support import all_printed, fit, load

OATS = "yield ~ variety * nitrogen | block / variety"
COLUMNS = ["diff", "std_err", "df", "lower", "upper", "pvalue"]


def rows(comparisons):
    return comparisons.table.join(comparisons.conf_int())[COLUMNS]


def factorial():
    return load("made_factorial").assign(x=lambda d: np.sin(d.index + 1))


@pytest.mark.parametrize(
    "name, formula, term, by, row, expected",
    [
        ("made_strip", STRIP, "a", "b", 1, "-6.1000 1.784346 5.595722 -11.69126 -0.50874 0.035993"),
        (
            "made_strip",
            STRIP,
            "a:b",
            None,
            0,
            "-0.8000 1.843089 7.888055 -8.88064 7.28064 0.999996",
        ),
        ("made_within", WITHIN, "b", "arm", 2, "-2.29167 0.462761 20 -3.46244 -1.12089 0.00021745"),
        (
            "made_within",
            WITHIN,
            "arm",
            "a:b",
            0,
            "1.2500 1.572469 19.30928 -2.03765 4.53765 0.43632",
        ),
        (
            "made_control",
            "y ~ product / variety | rep",
            "product",
            None,
            1,
            "1.3250 0.425789 18 0.23832 2.41168 0.015794",
        ),
        ("oats", OATS, "nitrogen", None, 0, "-19.50 4.44 45 -31.3 -7.67 0.0004"),
    ],
)
def test_differences_from_emmeans(name, formula, term, by, row, expected):
    found = pickle.loads(pickle.dumps(load(name).blocks.np_anova(formula).pairwise(term, by)))
    assert rows(found).iloc[row].tolist() == all_printed(expected)
    assert str(found) and found.report()


def test_oats_from_emmeans():
    anova = load("oats").blocks.np_anova(OATS)
    assert anova.describe("variety")["mean"].tolist() == all_printed("97.6 104.5 109.8")
    assert anova.pairwise("variety").table["pvalue"].tolist() == all_printed("0.6104 0.2458 0.7419")
    within = anova.pairwise("variety", by="nitrogen")
    assert within.table["pvalue"][:3].tolist() == all_printed("0.6600 0.2777 0.7733")
    assert within.table.loc[0, ["std_err", "df"]].tolist() == all_printed("9.72 30.2")
    assert "own family" in str(within)
    described = anova.describe("nitrogen")
    assert list(described) == ["n", "mean", "median", "q1", "q3", "letters"]
    assert described["letters"].tolist() == list("abcc")
    assert (
        described["q1"].tolist()
        == load("oats").groupby("nitrogen")["yield"].quantile(0.25).tolist()
    )
    assert anova.describe("variety:nitrogen").index.names == ["variety", "nitrogen"]


def test_unbalanced_means_from_emmeans():
    anova = factorial().blocks.np_anova("y ~ a * b | block", covariates="x", method="asymptotic")
    assert anova.describe("b")["mean"].tolist() == all_printed("3.881168 3.597209 2.770274")
    expected = all_printed("1.110894 0.696398 23 -0.63312 2.85491 0.267818")
    assert rows(anova.pairwise("b")).iloc[1].tolist() == expected
    assert anova.pairwise("b", control="x").table["pvalue"].tolist() == all_printed("0.8807 0.2142")
    square = load("made_latin").drop(index=3).blocks.np_anova("y ~ treatment | row + column")
    assert square.describe()["mean"].tolist() == all_printed(
        "31.380 30.848333 28.180 29.200 32.800"
    )
    assert square.pairwise().table["std_err"][:2].tolist() == all_printed("2.021988 1.839438")


def test_one_way_against_scipy():
    frame = load("corn")
    groups = [rows["yield"] for _, rows in frame.groupby("method", observed=True)]
    anova = frame.blocks.np_anova("yield ~ method", method="asymptotic")
    first, second = np.triu_indices(4, 1)
    expected, found = stats.tukey_hsd(*groups), rows(anova.pairwise())
    np.testing.assert_allclose(found["pvalue"], expected.pvalue[first, second], 1e-5, 1e-11)
    np.testing.assert_allclose(
        found["lower"], expected.confidence_interval().low[first, second], 1e-6
    )
    expected = stats.dunnett(*groups[1:], control=groups[0]).pvalue
    np.testing.assert_allclose(anova.pairwise(control=1).table["pvalue"], expected, atol=3e-4)


@pytest.mark.parametrize("n, df", [(3, 1), (3, 2.5), (10, 4), (300, 3), (300, 600), (5, 5e4)])
def test_the_studentized_range_against_scipy(n, df):
    law, q = LargestT.of_range(n), np.array([0.5, 3, 5, 7])
    found = law.tail(q / np.sqrt(2), np.full(4, df * 1.0))
    np.testing.assert_allclose(found, stats.studentized_range.sf(q, n, df), 1e-5, 1e-9)
    critical = np.sqrt(2) * law.critical(0.01, np.array([df * 1.0]))
    assert stats.studentized_range.sf(critical, n, df) == pytest.approx(0.01, rel=1e-5)


def test_far_tails_of_the_range_of_two_are_students():
    t, df = np.array([30, 1e3, 1e6, 12]), np.array([40, 5, 2, 1e4])
    found = LargestT.of_range(3).tail(t, df) / (2 * stats.t.sf(t, df))
    assert (found > 1.5).all() and (found < 3.0001).all()  # Bonferroni's bound, which it nears


def test_the_least_significant_difference_and_separate_families():
    anova = load("oats").blocks.np_anova(OATS)
    plain = anova.pairwise("nitrogen", by="variety", p_adjust=None)
    error = plain.table["std_err"][0]
    assert plain.critical_difference == pytest.approx(stats.t.isf(0.025, 45) * error)
    adjusted = anova.pairwise("nitrogen", by="variety", p_adjust="bonferroni").table["pvalue"]
    np.testing.assert_allclose(adjusted, np.minimum(6 * plain.table["pvalue"], 1))
    with pytest.raises(ValueError, match="Leave p_adjust out"):
        anova.pairwise("nitrogen", p_adjust="tukey")


@pytest.mark.parametrize("name", ["first_base", "tomato"])
def test_on_ranks_it_is_nemenyis_test(name):
    res = fit(name, method="asymptotic")
    columns = ["diff", "statistic", "pvalue"]
    found = res.np_anova().pairwise().table[columns]
    np.testing.assert_allclose(found, res.pairwise().table[columns], rtol=1e-6)


def test_higher_orders_take_the_error_from_the_model_without_the_term():
    frame = grid(r=5, a=3, b=2)
    anova = frame.blocks.np_anova("y ~ a + b | r")
    x = frame["y"] - frame["y"].mean()
    z = smf.ols("I(x**2) ~ x", frame.assign(x=x)).fit().resid
    frame["z"] = z / z.std(ddof=0)
    error = smf.ols("z ~ C(r) + C(b)", frame).fit().scale
    found = anova.pairwise("a", order=2).table
    np.testing.assert_allclose(found["std_err"], np.sqrt(2 * error / 10))
    np.testing.assert_allclose(anova.describe("a", order=2)["mean"], frame.groupby("a")["z"].mean())
    assert np.isinf(found["df"]).all()


def test_a_lost_subplot_adds_to_the_error_of_whole_plots():
    """A difference is linear in the responses, so its weights give its variance."""
    frame, formula = grid(r=3, a=2, b=3).drop(index=4), "y ~ a * b | r / a"

    def difference(y):
        return (
            frame.assign(y=y).blocks.np_anova(formula, 1, method="asymptotic").pairwise("a").table
        )

    weights = pd.Series([difference(y)["diff"][0] for y in np.eye(len(frame))], frame.index)
    between = weights.groupby([frame["r"], frame["a"]]).transform("mean")
    table = frame.blocks.np_anova(formula, 1, method="asymptotic").table.loc[1]
    squares = frame["y"].var(ddof=0) * table["sum_sq"] / table["df"] / table["F"]
    size = stats.hmean([3, 3, 3, 3, 3, 2])
    variance = squares["a"] / size * 2 / 3 + squares["b"] * ((weights - between) ** 2).sum()
    assert difference(frame["y"])["std_err"][0] == pytest.approx(np.sqrt(variance))


def test_empty_cells_give_nan_and_the_cells_can_be_compared():
    frame = load("made_control")
    anova = frame.blocks.np_anova("y ~ product * dose | rep")
    table = anova.pairwise("product").table
    assert table["pvalue"].isna().all() and table["note"].str.contains("compare cells").all()
    cells = anova.describe("product:dose")
    np.testing.assert_allclose(cells["mean"], frame.groupby(["product", "dose"])["y"].mean())
    assert anova.pairwise("dose", by="product").table["pvalue"].notna().sum() == 6
    with pytest.warns(pnp.DesignWarning, match="could not be compared"):
        assert anova.describe("product")["letters"].tolist() == [""] * 3


@pytest.mark.parametrize("p_adjust", ["single-step", "bonferroni"])
def test_nested_varieties_however_they_are_numbered(p_adjust):
    frame = load("made_control")
    own = frame.blocks.np_anova("y ~ product / variety | rep")
    restarted = frame.blocks.np_anova("y ~ product / dose | rep")
    found = own.pairwise("variety", by="product", p_adjust=p_adjust)
    expected = restarted.pairwise("dose", by="product", p_adjust=p_adjust)
    assert len(found.table) == 6 and found.table["group1"][0] == "v2"
    pd.testing.assert_frame_equal(rows(found), rows(expected))
    assert found.letters()["A"].tolist() == ["", "a", "b", "ab", "", "", ""]
    assert str(found) and found.report()
    means = restarted.describe("dose")["mean"]
    assert means.index.names == ["product", "dose"]
    np.testing.assert_allclose(sorted(means), sorted(own.describe("variety")["mean"]))


def test_means_keep_the_sign_of_the_response_and_differences_are_negated():
    up, down = (load("oats").blocks.np_anova(OATS, ascending=x) for x in (True, False))
    np.testing.assert_allclose(up.describe("variety")["mean"], down.describe("variety")["mean"])
    np.testing.assert_allclose(
        up.pairwise("variety").table["diff"], -down.pairwise("variety").table["diff"]
    )


def test_bad_requests():
    anova = load("oats").blocks.np_anova(OATS, 2)
    for options, message in [
        ({}, "Name the term"),
        ({"term": "block"}, "must name factors"),
        ({"term": "variety", "by": "variety"}, "repeats a factor"),
        ({"term": "variety", "order": 3}, "Raise orders"),
    ]:
        with pytest.raises(pnp.DesignError, match=message):
            anova.pairwise(**options)


def test_a_covariate_is_a_linear_term():
    frame = factorial().assign(x=lambda d: (10 * d["x"]).round())
    found = frame.blocks.np_anova("y ~ a * b | block", covariates="x").table
    expected = frame.blocks.np_anova("y ~ a * b + I(x) | block").table
    pd.testing.assert_frame_equal(found, expected.rename({"I(x)": "x"}))


def test_a_covariate_that_differs_among_treatments_warns_and_counts_each_subject_once():
    frame = grid(s=24, visit=8).eval("arm = s % 2")
    frame["x"] = np.random.default_rng(1).normal(size=24)[frame["s"]] + 0.5 * frame["arm"]
    table = frame.blocks.np_anova("y ~ arm * visit | s", covariates="x").table
    assert table.loc[(1, "x"), "df_resid"] == 21
    with pytest.warns(pnp.DesignWarning, match="'x' differs among the levels of 'arm'"):
        frame.eval("x = x + 9 * arm").blocks.np_anova("y ~ arm * visit | s", covariates="x")


def test_ages_in_whole_years_are_sent_to_covariates_and_numbered_varieties_are_not():
    frame = grid(b=30, t=3).assign(age=np.random.default_rng(0).integers(20, 70, 90))
    with pytest.warns(pnp.DesignWarning, match="covariates='age'"):
        frame.blocks.np_anova("y ~ t + age | b", method="asymptotic")
    assert frame.blocks.np_anova("y ~ t | b", covariates="age").table.loc[(1, "age"), "df"] == 1
    frame.blocks.np_anova("y ~ t + C(age) | b", method="asymptotic")
    trial = grid(r=3, n=2, variety=30).eval("variety = 7 * variety").iloc[9:]
    assert trial.blocks.np_anova("y ~ n + variety | r", method="asymptotic").nobs == 171
