"""Raw scores with an outlier, against plain shuffles in NumPy."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar  # noqa: F401

SIZES = [30, 500, 500]
CAUTION = "A few values dominate"


def groups(sizes=SIZES, outlier=1000):
    y = np.random.default_rng(0).integers(1, 10, sum(sizes)) * 1.0
    y[0] = outlier
    return pd.DataFrame({"y": y, "g": np.repeat(range(len(sizes)), sizes)})


def shuffled(frame, statistic):
    """The p-value of a statistic of the groups' means."""
    rng, members = np.random.default_rng(1), pd.get_dummies(frame["g"]).to_numpy(float)
    y = frame["y"].to_numpy() - frame["y"].mean()
    values = statistic(rng.permuted(np.tile(y, (5000, 1)), axis=1) @ members / members.sum(0))
    return pytest.approx((values >= statistic(y @ members / members.sum(0))).mean(), abs=0.007)


@pytest.mark.slow
def test_every_default_p_value_is_that_of_shuffles():
    frame = groups()
    res = frame.blocks.fit("y ~ g", ranking="none")
    omnibus = shuffled(frame, lambda means: means**2 @ SIZES)
    assert res.tests.loc["chi2", "pvalue"] < 1e-6 and res.pvalue == omnibus
    assert frame.blocks.cmh("y ~ g", None, "values").table.loc["mean score", "pvalue"] == omnibus
    orders = res.summary().tables[-1].data
    assert orders[1][-1] == "permutation" and float(orders[1][-2]) == omnibus
    pair = shuffled(frame, lambda means: abs(means @ [1, -1, 0]))
    assert res.contrast([1, -1, 0]).pvalue == pair
    assert res.pairwise("dunn").table["pvalue_unadjusted"][0] == pair
    assert res.pairwise(control=1).table["pvalue_unadjusted"][0] == pair
    assert set(res.components()["method"]) == {"permutation"}
    assert CAUTION not in str(res.summary())


def test_asymptotic_p_values_are_cautioned_only_where_few_values_dominate():
    for outlier, cautioned in (1000, True), (5, False):
        res = groups(outlier=outlier).blocks.fit("y ~ g", ranking="none", method="asymptotic")
        analyses = [res.page(), res.umbrella(), res.contrast([1, -1, 0])]
        for found in res, *analyses, *map(res.pairwise, ["nemenyi", "dunn", "conover"]):
            assert (CAUTION in str(found.summary())) == cautioned
            assert ("few values dominated" in found.report()) == cautioned
        assert CAUTION not in str(res.pairwise("steel-dwass").summary())


def test_a_table_of_many_fits_has_the_caution():
    frame = groups().assign(even=groups(outlier=5)["y"])
    notes = frame.blocks.fit_many(["y", "even"], "g", ranking="none")["note"]
    assert CAUTION in notes[0] and not notes[1]


def test_the_default_cautions_where_resampling_would_take_too_long():
    frame = groups([20_000, 150_000], 10_000)
    frame["y"] += np.random.default_rng(0).random(len(frame))
    res = frame.blocks.fit("y ~ g", ranking="none")
    assert res.method == "asymptotic" and CAUTION in str(res)
    assert CAUTION not in str(frame[1:].blocks.fit("y ~ g", ranking="none"))


def test_a_far_tail_of_even_scores_is_still_given():
    frame = groups([100, 100], 5).assign(y=lambda d: d["y"] * np.pi + 12 * d["g"] ** 0.5)
    res = frame.blocks.fit("y ~ g", ranking="none")
    r = stats.pearsonr(frame["y"], frame["g"])[0]
    assert res.pvalue == pytest.approx(stats.chi2.sf(199 * r**2, 1), rel=1e-6, abs=0)


def test_conover_names_a_procedure_that_resamples():
    frame = groups([30, 1000])
    res = frame.blocks.fit("y ~ g", ranking="none")
    text = " ".join(str(res.pairwise("conover").summary()).split())
    assert CAUTION in text and "'dunn' with method='permutation'" in text
    found = res.pairwise("dunn", method="permutation", rng=0).table["pvalue"][0]
    assert found == shuffled(frame, lambda means: np.abs(means[..., 0] - means[..., 1]))


@pytest.mark.parametrize("sizes", [[30, 1000], [4] * 40])
def test_adjusted_means_with_an_outlier_are_cautioned(sizes):
    frame = groups(sizes)
    pairs = frame.blocks.np_anova("y ~ g").pairwise()
    assert pairs.table["reject"].any() and "or outliers" in pairs.report()
    ranked = frame.blocks.np_anova("y ~ g", on="ranks").pairwise()
    assert not ranked.table["reject"].any() and "outliers" not in ranked.report()
    assert "outliers" not in groups(sizes, 5).blocks.np_anova("y ~ g").pairwise().report()


def test_an_anova_too_large_to_resample_is_cautioned():
    assert "or outliers" in groups([30, 200_000]).blocks.np_anova("y ~ g").report()
    assert "outliers" not in groups([30, 200_000], 5).blocks.np_anova("y ~ g").report()
