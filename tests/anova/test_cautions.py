"""Numbers that must not be given, and results that need a word. Expected values: counting,
statsmodels, SciPy, and what emmeans calls not estimable."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from tests.anova.test_designs import F, grid


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("blocks", ["", " | r", " | r / a"])
@pytest.mark.filterwarnings("ignore:.*could not be compared")
def test_an_interaction_without_df_still_has_its_empty_cell(blocks):
    frame = grid(r=4, a=2, b=2).query("a + b > 0")
    anova = frame.blocks.np_anova("y ~ a * b" + blocks, **F)
    cells = frame.groupby(["a", "b"])["y"].mean()
    found = anova.pairwise("a", by="b").table
    np.testing.assert_allclose(found["diff"], [np.nan, cells[0, 1] - cells[1, 1]])
    assert found["pvalue"].isna().tolist() == [True, False]
    np.testing.assert_allclose(anova.describe("a")["mean"], [np.nan, cells[1].mean()])
    described = anova.describe(comparisons=anova.pairwise("a", by="b"))
    np.testing.assert_allclose(described["mean"], cells.swaplevel().sort_index())
    assert anova.pairwise("b").table["pvalue"].isna().all()
    additive = frame.blocks.np_anova("y ~ a + b" + blocks, **F)
    assert additive.pairwise("a", by="b").table["pvalue"].notna().all()


def test_an_empty_cell_of_other_factors_counts_only_if_they_interact_with_the_compared():
    frame = grid(r=3, a=2, b=3, c=2).query("a + b > 0")
    crossed = frame.blocks.np_anova("y ~ a * b * c", **F)
    assert crossed.pairwise("c").table["diff"].isna().all()
    assert crossed.pairwise("c", by="a").table["diff"].isna().tolist() == [True, False]
    means = frame.groupby("c")["y"].mean()
    found = frame.blocks.np_anova("y ~ a * b + c", **F).pairwise("c", by="a")
    np.testing.assert_allclose(found.table["diff"], means[0] - means[1])
    assert found.report()


@pytest.mark.parametrize("on", ["response", "aligned"])
def test_few_residual_df_are_resampled(on):
    y = np.array([1.0, 1.2, 1.1, 9.0, 9.5, 12.0])
    frame = pd.DataFrame({"g": list("aaabbb"), "y": y})
    anova = frame.blocks.np_anova("y ~ g", 1, on)
    assert anova.table["pvalue"].iloc[0] == pytest.approx(2 / 20, abs=0.004)
    assert "method='asymptotic' gives those of F" in words(anova)
    pairs = grid(r=5, g=2).eval("y = y + 9 * g").blocks.np_anova("y ~ g | r", 1, on)
    assert pairs.table["pvalue"].iloc[0] == pytest.approx(2 / 32, abs=0.004)


def test_few_subjects_are_resampled_and_few_whole_plots_in_blocks_get_a_note():
    frame = grid(s=6, visit=4).eval("arm = s % 2").eval("y = y + 9 * arm")
    table = frame.blocks.np_anova("y ~ arm * visit | s", 1).table
    assert table["pvalue"][1, "arm"] == pytest.approx(2 / 20, abs=0.004)
    anova = frame.eval("r = s // 2").blocks.np_anova("y ~ arm * visit | r / arm", 1)
    assert (anova.table["method"] == "asymptotic").all()
    assert "Check 'arm' with method='permutation'" in words(anova)


@pytest.mark.parametrize(
    "formula, options, term",
    [("y ~ I(z)", {}, "I(z)"), ("y ~ a | r", {"covariates": "z"}, "z")],
)
def test_a_slope_that_one_row_decides_is_resampled(formula, options, term):
    frame = grid(r=5, a=8).assign(z=np.random.default_rng(1).normal(size=40))
    assert (frame.blocks.np_anova(formula, 1, **options).table["method"] == "asymptotic").all()
    frame.loc[0, ["y", "z"]] = 1000.0
    found = frame.blocks.np_anova(formula, 1, **options).table["pvalue"][1, term]
    # The slope is as steep only if the outlier stays in its row: one of 40, or of 8 in its block.
    assert 0 < found < (1.2 / 8 if options else 1.2 / 40)
    assert found > 1e-3
    assert "or outliers" in words(frame.blocks.np_anova(formula, **F, **options))


def test_such_a_slope_beside_large_effects_against_all_orders_of_the_covariate():
    frame = pd.DataFrame({"a": list("aaabbbbb"), "z": [90, 1.1, 0.2, 0.7, 1.9, 0.4, 1.3, 0.9]})
    frame["y"] = [80, 0.3, 1.2, 20.9, 20.1, 21.4, 20.6, 19.5]
    groups = pd.get_dummies(frame["a"]).to_numpy(float)
    within = np.eye(8) - groups @ np.linalg.pinv(groups)
    z = np.array(list(itertools.permutations(frame["z"]))) @ within
    squares = (z @ frame["y"].to_numpy()) ** 2 / (z**2).sum(axis=1)
    found = frame.blocks.np_anova("y ~ a + I(z)", 1).table["pvalue"][1, "I(z)"]
    assert found == pytest.approx(np.mean(squares >= squares[0] * (1 - 1e-12)), rel=0.1)


def test_residuals_that_the_design_makes_zero_are_not_judged():
    frame = grid(block=6, gen=12)
    frame["gen"] += 100 * frame["block"] * (frame["gen"] > 3)
    anova = frame.blocks.np_anova("y ~ gen | block", **F)
    checks = smf.ols("y ~ C(gen) + C(block)", frame.query("gen <= 3")).fit()
    np.testing.assert_allclose(anova.normality.loc[1], stats.shapiro(checks.resid), 1e-5)
    assert "not normal" not in words(anova)


def test_unreplicated_entries_do_not_pass_for_blocks_of_small_spread():
    frame = grid(block=12, gen=40).query("gen < 4 or block < 6")
    frame["gen"] += 100 * frame["block"] * (frame["gen"] > 3)
    assert "differ in spread" not in words(frame.blocks.np_anova("y ~ gen | block", **F))


@pytest.mark.parametrize("code", ["x", "I(x)"])
def test_type_3_warns_that_it_tests_at_a_covariate_of_zero(code):
    frame = grid(r=10, g=2).assign(x=np.random.default_rng(1).normal(60, 2, 20))
    with pytest.warns(pnp.DesignWarning, match=r"test of 'g' is at \S+ = 0.*center\(") as heard:
        found = frame.blocks.np_anova(f"y ~ g * {code}", typ=3, **F)
    assert f"center({code})" in str(heard[0].message)
    centred = frame.blocks.np_anova(f"y ~ g * center({code})", typ=3, **F)
    for anova, term in (found, "x"), (centred, "center(x)"):
        expected = smf.ols(f"y ~ C(g, Sum) * {term}", frame).fit().pvalues.iloc[1]
        assert anova.table["pvalue"][1, "g"] == pytest.approx(expected)
    frame.blocks.np_anova(f"y ~ g + {code}", typ=3, **F)
    frame.blocks.np_anova(f"y ~ g * {code}", **F)


def test_type_3_warns_of_a_product_of_covariates():
    frame = grid(r=20).assign(x=lambda d: np.sin(d["r"]), z=lambda d: np.cos(d["r"]))
    with pytest.warns(pnp.DesignWarning, match="test of 'z' is at x = 0"):
        frame.eval("x = x + 60").blocks.np_anova("y ~ x * z", typ=3, **F)


@pytest.mark.parametrize("on", ["response", "ranks", "aligned"])
def test_visits_within_subjects_get_the_note_on_correlations(on):
    for visits, formula in itertools.product([2, 3], ["y ~ visit | id", "y ~ visit"]):
        anova = grid(id=10, visit=visits).blocks.np_anova(formula, on=on, **F)
        assert ("equal correlations" in words(anova)) == (visits > 2 and "|" in formula)


def test_without_residual_variation_nothing_is_tested():
    anova = grid(r=3, a=3).eval("y = 0.1 * a + 0.7 * r").blocks.np_anova("y ~ a | r")
    for robust in False, True:
        table = anova.pairwise(robust=robust).table
        assert table["pvalue"].isna().all() and (table["method"] == "none").all()
    with pytest.warns(pnp.DesignWarning, match="could not be compared"):
        assert anova.describe()["letters"].tolist() == [""] * 3
    assert anova.components()["pvalue"].isna().all()
    with pytest.raises(pnp.DesignError, match="no residual variation"):
        anova.contrast([1, 0, -1])


def test_options_without_effect_say_so():
    frame = grid(r=6, a=3)
    for options in {"tie_tolerance": 0.5}, F | {"n_resamples": 99}:
        with pytest.warns(pnp.DesignWarning, match="no effect"):
            frame.blocks.np_anova("y ~ a | r", **options)
    anova = frame.blocks.np_anova("y ~ a | r", rng=1)
    assert "rng have no effect" in words(anova)
    for call in anova.describe, anova.report_table:
        with pytest.warns(pnp.DesignWarning, match="alpha has no effect"):
            call(alpha=0.1, comparisons=anova.pairwise())
    with pytest.raises(ValueError, match="takes no term"):
        anova.plot(kind="orders", term="a")


def test_comparisons_of_another_analysis_are_refused():
    frame = grid(r=6, a=3)
    anova = frame.blocks.np_anova("y ~ a | r")
    others = [
        anova.pairwise(order=2),
        frame.blocks.np_anova("y ~ a | r", on="aligned").pairwise(),
        frame.blocks.np_anova("y ~ a").pairwise(),
        frame.blocks.fit("y ~ a | r").pairwise(),
    ]
    for other in others:
        with pytest.raises(pnp.DesignError, match="own pairwise"):
            anova.describe(comparisons=other)
