"""Error strata, against R's aov and statsmodels' least squares."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from tests.support import all_printed, load

OATS = "yield ~ variety * nitrogen | block / variety"
MIXED = "y ~ arm * visit | subject"


@pytest.mark.parametrize(
    "name, formula, first, second, df",
    [
        ("oats", OATS, "1.48534 37.68565 0.30282", "3.27356 1.76531 0.54434", [10, 45, 45]),
        (
            "dental_growth",
            "distance ~ sex * age | child",
            "9.29210 40.03166 2.36156",
            "0.00812 1.24074 2.48843",
            [25, 75, 75],
        ),
    ],
)
def test_reference_values(name, formula, first, second, df):
    frame = load(name)
    res = frame.blocks.np_anova(formula)
    table = res.table
    assert table.loc[1, "F"].tolist()[:3] == all_printed(first)
    assert table.loc[2, "F"].tolist()[:3] == all_printed(second)
    assert table.loc[1, "df_resid"].tolist()[:3] == df and set(table["method"]) == {"asymptotic"}
    assert "equal correlations" in str(res) and "factorial" in str(res)
    row = table.loc[1].iloc[1]
    total = table.loc[1, "sum_sq"].sum() + row["sum_sq"] / row["df"] / row["F"] * row["df_resid"]
    assert total == pytest.approx(len(frame))


def test_blocks_are_tested_against_whole_plots_and_permutation_moves_whole_plots():
    plots = load("oats").groupby(["block", "variety"], observed=True)["yield"].mean().reset_index()
    options = {"orders": 1, "method": "permutation", "rng": 0}
    expected = plots.blocks.np_anova("yield ~ variety | block", **options).table.drop(
        columns="sum_sq"
    )
    found = (
        load("oats").blocks.np_anova(OATS, **options).table.loc[expected.index, expected.columns]
    )
    pd.testing.assert_frame_equal(found, expected, atol=0.02)


def test_with_dropouts_the_intercepts_are_adjusted():
    frame = load("made_mixed").query(
        "not (visit == 3 and subject < 6 or visit > 1 and subject == 7)"
    )
    drug = np.where(frame["arm"] == "drug", 1, -1)
    fitted = smf.ols(
        "y ~ 0 + C(subject) + a + b + a:drug + b:drug",
        frame.assign(
            drug=drug,
            a=(frame["visit"] == 1) * 1 - (frame["visit"] == 3),
            b=(frame["visit"] == 2) * 1 - (frame["visit"] == 3),
        ),
    ).fit()
    intercepts = fitted.params.filter(like="subject").to_numpy()
    arms = frame.groupby("subject")["arm"].first().to_numpy()
    expected = stats.f_oneway(intercepts[arms == "drug"], intercepts[arms != "drug"])
    res = frame.blocks.np_anova(MIXED, 1)
    assert res.table.loc[(1, "arm"), ["F", "pvalue"]].tolist() == pytest.approx(list(expected))
    assert res.nobs == len(frame)
    assert "dropouts" in res.report()
    assert "dropouts" not in load("made_mixed").blocks.np_anova(MIXED, 1).report()


def test_small_groups_beside_large_ones_are_sent_to_permutation():
    def report(sizes, **options):
        group = np.repeat(list("abc"), sizes)
        frame = pd.DataFrame({"g": group, "y": np.random.default_rng(0).random(len(group))})
        return frame.blocks.np_anova("y ~ g", **options).report()

    assert "too small" in report([4, 8, 30], method="asymptotic")
    assert "too small" not in report([4, 5, 6], method="asymptotic")
    assert "too small" not in report([4, 8, 30], on="ranks", method="asymptotic")
    assert "too small" not in report([4, 8, 30]) and "permutation" in report([4, 8, 30])
    assert "permutation" not in report([8, 8, 8])


def test_three_strata_and_strata_without_terms():
    index = pd.MultiIndex.from_product([range(8), range(3), range(2)], names=["site", "plot", "b"])
    frame = index.to_frame(index=False).assign(y=np.random.default_rng(0).normal(size=48))
    frame["a"] = frame["site"] % 2
    means = frame.groupby(["a", "site"])["y"].mean()
    expected = stats.f_oneway(means[0], means[1]).statistic
    for formula in (
        "y ~ a * b | site / plot",
        "y ~ a | site / plot",
        "y ~ a * plot * b | site / plot",
        "y ~ a | site",
    ):
        row = frame.blocks.np_anova(formula).table.loc[1, "a"]
        assert (row["F"], row["df_resid"]) == (pytest.approx(expected), 6)


def test_refusals():
    frame = load("made_mixed")
    with pytest.raises(pnp.DesignError, match="no variation between blocks for 'arm'"):
        frame.blocks.np_anova(MIXED, on="ranks")
    with pytest.raises(pnp.DesignError, match="2 'subject' units"):
        frame.query("subject in [1, 12]").blocks.np_anova("y ~ arm + visit | subject")


@pytest.mark.parametrize(
    "name, formula",
    [("dental_growth", "distance ~ sex | child"), ("oats", "yield ~ variety | block / variety")],
)
def test_repeats_within_a_unit_get_no_caution(name, formula):
    res = load(name).blocks.np_anova(formula)
    assert "independent" not in str(res) + res.report()


def test_the_report_counts_each_stratum():
    res = load("oats").blocks.np_anova("yield ~ variety * nitrogen | block / variety")
    assert "in 6 levels of block and 18 levels of block × variety" in res.report()
    assert "The error term for variety was block × variety" in res.report(section="methods")


@pytest.mark.parametrize("n_groups, exact", [(2, 2 / 20), (3, 6 / 90)])
def test_six_ranks_are_too_few_for_the_f_distribution(n_groups, exact):
    frame = pd.DataFrame({"g": np.repeat(range(n_groups), 6 // n_groups), "y": range(6)})
    found = frame.blocks.np_anova("y ~ g", on="ranks").table.loc[(1, "g"), "pvalue"]
    assert found == pytest.approx(exact, abs=0.005)  # the share of deals that part all groups
