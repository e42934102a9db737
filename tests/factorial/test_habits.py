"""What a user of statsmodels expects of a fit, and options that say when they have no effect."""

import pickle

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary2 import summary_col
from statsmodels.stats.multitest import multipletests

import pdnonpar as pnp
from tests.support import design, fit, load

MIXED = "y ~ arm * treatment | block"


@pytest.fixture(scope="module")
def mixed():
    frame = design("complete", 0, copies=4).assign(arm=lambda d: d["block"] % 2)
    frame["y"] += frame["treatment"]
    return frame.astype({"treatment": pd.CategoricalDtype(range(3), True)}).blocks.factorial(MIXED)


def test_summary_col_takes_fits(mixed):
    fits = {0.0: fit("first_base"), 0.5: mixed}
    for null, res in fits.items():
        np.testing.assert_allclose(res.tvalues, (res.params - null) / res.bse)
        assert pickle.loads(pickle.dumps(res)).pvalues.equals(res.pvalues)
    table = summary_col(list(fits.values()), stars=True).tables[0]
    assert table.loc["wide_angle", "seconds"] == f"{fits[0].params['wide_angle']:.4f}**"
    assert table.loc["1:2", "y"].startswith(f"{mixed.params[1, 2]:.4f}")
    assert mixed.model.formula == MIXED and mixed.model.fit().table.equals(mixed.table)


def test_the_only_term_may_be_left_out(mixed):
    res = load("corn").blocks.factorial("yield ~ method", levels=[1, 2, 3, 4])
    assert res.pairwise().table.equals(res.pairwise(term="method").table)
    assert res.components().equals(res.components("method"))
    assert mixed.pairwise(by="arm").table.equals(mixed.pairwise("treatment", "arm").table)
    with pytest.raises(pnp.DesignError, match="term='arm'"):
        mixed.pairwise()


def test_each_level_may_be_a_family_of_its_own(mixed):
    table = mixed.pairwise("treatment", "arm", family="each").table
    for _, rows in table.groupby("arm"):
        expected = multipletests(rows["pvalue_unadjusted"], method="holm")[1]
        np.testing.assert_allclose(rows["pvalue"], expected)
    with pytest.warns(pnp.DesignWarning, match="no effect without by="):
        mixed.pairwise("treatment", family="each")


def test_one_sided_pairs_are_the_contrasts_of_their_levels(mixed):
    both, less = (mixed.pairwise("treatment", alternative=x).table for x in ("two-sided", "less"))
    np.testing.assert_allclose(less["pvalue_unadjusted"], both["pvalue_unadjusted"] / 2)
    contrast = mixed.contrast({0: 1, 1: -1}, "less", term="treatment")
    assert contrast.pvalue == pytest.approx(less.loc[0, "pvalue_unadjusted"])
    assert "one-sided 95% CI" in contrast.report()


@pytest.mark.parametrize("procedure", ["nemenyi", "steel-dwass"])
@pytest.mark.parametrize("p_adjust", ["fdr_bh", None])
def test_a_single_step_warns_that_it_takes_no_adjustment(procedure, p_adjust):
    res = fit("corn", method="asymptotic")
    with pytest.warns(pnp.DesignWarning, match="has no effect"):
        found = res.pairwise(procedure, p_adjust=p_adjust)
    assert found.table.equals(res.pairwise(procedure).table)


def test_conover_warns_that_it_takes_no_method():
    with pytest.warns(pnp.DesignWarning, match="method='permutation' has no effect"):
        fit("corn", method="asymptotic").pairwise("conover", method="permutation")


def test_intervals_of_pairs_at_another_level():
    res = fit("first_base")
    assert res.pairwise().conf_int(0.2).equals(res.pairwise(alpha=0.2).conf_int())


def test_effect_sizes_warn_that_they_ignore_covariates():
    frame = design("one-way", 0, copies=3).assign(x=lambda d: np.cos(d.index))
    for analysis in frame.blocks.fit, frame.blocks.factorial:
        pairs = analysis("y ~ treatment", covariates="x").pairwise()
        with pytest.warns(pnp.DesignWarning, match="not adjusted for the covariates"):
            pairs.effect_sizes()


@pytest.mark.filterwarnings("ignore:With 1 covariate")
def test_a_covariate_takes_no_p_value_below_the_least_possible():
    """Two of the 70 ways to split eight units leave no overlap."""
    frame = pd.DataFrame({"y": range(8), "g": np.arange(8) // 4, "x": [0, -2, 1, 0, 0, 0, 0, -1]})
    given = {"covariates": "x", "method": "asymptotic"}
    assert frame.blocks.brunner_munzel_test("y ~ g", **given).pvalue == pytest.approx(2 / 70)
    pairs = frame.blocks.fit("y ~ g", **given).pairwise("brunner-munzel")
    assert pairs.table.loc[0, "pvalue"] == pytest.approx(2 / 70)
