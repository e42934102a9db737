"""Every analysis reads a frame alike. Expected values: the frame prepared by hand, statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import pdnonpar as pnp
from tests.support import FORMULA, load, long

QUICK = {"method": "asymptotic"}


def words(result):
    return " ".join(str(result.summary()).split())


def two_sites():
    rng, rows = np.random.default_rng(1), np.arange(60)
    frame = pd.DataFrame({"site": rows // 30 + 1, "g": rows % 3, "b": rows // 3})
    frame["x"] = rng.normal(size=60) + 10 * (frame["site"] == 2)
    return frame.assign(y=rng.normal(size=60) + frame["g"] * (0.7 + frame["x"]))


@pytest.mark.parametrize(
    "analyse",
    [
        lambda b, **o: b.np_anova("y ~ C(g) * center(x)", typ=3, **o, **QUICK).table,
        lambda b, **o: b.np_anova("y ~ g + bs(x, df=4)", **o, **QUICK).table,
        lambda b, **o: b.fit("I(y > y.median()) ~ g", **o).to_frame(),
        lambda b, **o: b.fit('I(Q("y") > Q("y").mean()) ~ g | b', **o).to_frame(),
        lambda b, **o: b.fit_many(["y"], "I(x > x.mean())", **o),
        lambda b, **o: b.factorial("y ~ g * I(x > x.median())", **o).table,
        lambda b, **o: b.cmh("pd.qcut(y, 3) ~ g", **o, **QUICK).table,
        lambda b, **o: b.sign_test("I(y - y.mean()) ~ 1", **o).to_frame(),
    ],
)
def test_a_subset_comes_before_the_terms(analyse):
    frame = two_sites()
    chosen = frame["site"] == 1
    expected = analyse(frame[chosen].blocks)
    pd.testing.assert_frame_equal(analyse(frame.blocks, subset=chosen), expected)


def test_a_centred_covariate_in_a_subset_as_in_statsmodels():
    frame = two_sites()
    theirs = smf.ols("y ~ C(g, Sum) * center(x)", frame, subset=frame["site"] == 1).fit()
    ours = frame.blocks.np_anova("y ~ g * center(x)", typ=3, subset=frame["site"] == 1, **QUICK)
    assert ours.table.loc[(1, "g"), "F"] == pytest.approx(anova_lm(theirs, typ=3)["F"].iloc[1])


def test_an_array_from_outside_still_goes_with_a_subset():
    frame = two_sites()
    shift, chosen = np.arange(60.0), frame["site"] == 2
    res = frame.blocks.fit("np.add(y, shift) ~ g", subset=chosen)
    assert res.statistic == frame.assign(y=frame["y"] + shift)[chosen].blocks.fit("y ~ g").statistic
    assert "on all rows" in words(res)


def test_a_term_that_needs_counts_too_large_to_repeat():
    frame = pd.DataFrame({"g": list("aaabbb"), "y": [1, 2, 3] * 2})
    frame["n"] = np.array([9, 1, 1, 8, 2, 1]) * 10**7
    with pytest.raises(pnp.DesignError, match="as a column"):
        frame.blocks.cmh("I(y > y.median()) ~ g", freq_weights="n")
    expected = frame.assign(high=frame["y"] > 1).blocks.cmh("high ~ g", freq_weights="n").table
    found = frame.blocks.cmh("I(y > 1) ~ C(g)", freq_weights="n").table
    pd.testing.assert_frame_equal(found, expected)


def centres():
    sizes = {("A", 0): 20, ("A", 1): 20, ("B", 0): 20, ("B", 1): 20, ("C", 0): 20, ("C", 1): 19}
    cells = [cell for cell, size in sizes.items() for _ in range(size)]
    frame = pd.DataFrame(cells, columns=["block", "treatment"])
    return frame.assign(y=np.random.default_rng(0).integers(4, size=len(frame)) * 1.0)


@pytest.mark.parametrize("call", ["fit", "cmh", "np_anova", "factorial"])
def test_drop_blocks_keeps_a_block_that_has_every_treatment_and_lost_no_row(call):
    def nobs(frame):
        return getattr(frame.blocks, call)(FORMULA, missing="drop_blocks").nobs

    frame = centres()
    assert nobs(frame) == 119
    assert nobs(frame.assign(y=frame["y"].mask(frame.index == 3))) == 79
    assert nobs(frame.assign(treatment=frame["treatment"].mask(frame.index == 3))) == 79
    assert nobs(frame.iloc[20:]) == 79


def test_a_covariate_makes_no_cells():
    rng = np.random.default_rng(0)
    frame = long(rng.normal(size=(8, 3))).assign(x=rng.normal(size=24))
    formula = "y ~ treatment + x | block"

    def nobs(frame):
        return frame.blocks.np_anova(formula, missing="drop_blocks", **QUICK).nobs

    assert nobs(frame.assign(y=frame["y"].mask(frame.index.isin([0, 4])))) == 18
    assert nobs(frame.assign(x=frame["x"].mask(frame.index == 3, frame["x"][0]))) == 24
    twice = pd.concat([frame, frame.assign(y=rng.normal(size=24), x=rng.normal(size=24))])
    means = twice.groupby(["block", "treatment"], as_index=False).mean()
    pd.testing.assert_frame_equal(
        twice.blocks.np_anova(formula, aggregate="mean", **QUICK).table,
        means.blocks.np_anova(formula, **QUICK).table,
    )
    assert twice.blocks.np_anova("y ~ I(treatment) | block", aggregate="mean", **QUICK).nobs == 24


@pytest.mark.parametrize("take", [lambda s: s, lambda s: s.to_numpy(), list])
def test_counts_taken_from_a_column_are_no_treatment(take):
    frame = pd.DataFrame({"A": [1, 1, 2, 3], "B": [2, 3, 1, 2], "C": [3, 2, 3, 1]})
    frame["people"] = [9, 5, 4, 2]
    found = frame.blocks.fit_wide(freq_weights=take(frame["people"])).to_frame()
    pd.testing.assert_frame_equal(found, frame.blocks.fit_wide(freq_weights="people").to_frame())


@pytest.mark.parametrize("call", ["fit", "cmh", "np_anova", "factorial"])
def test_a_warning_stays_with_its_result(call):
    with pytest.warns(pnp.DesignWarning, match="freq_weights='n'") as caught:
        res = getattr(load("made_counts").blocks, call)(FORMULA)
    assert len(caught) == 1 and "pass freq_weights='n'" in words(res)


def test_a_check_on_two_plots_of_each_block_is_no_duplicate():
    rng = np.random.default_rng(0)
    frame = long(rng.normal(size=(4, 12)))
    checks = frame[frame["treatment"] == 0].assign(y=rng.normal(size=4))
    assert pd.concat([frame, checks]).blocks.fit(FORMULA, **QUICK).nobs == 52


@pytest.mark.parametrize("call", ["factorial", "np_anova"])
def test_levels_by_factor(call):
    frame, order = load("dental_growth"), {"sex": ["girl", "boy"], "age": [14, 12, 10, 8]}
    res = getattr(frame.blocks, call)("distance ~ sex * age | child", levels=order)
    labels = res.params.index[0] if call == "factorial" else (res.means.index[0][1], 14)
    assert labels == ("girl", 14)
    with pytest.raises(pnp.DesignError, match="'arm', but the factors are 'sex', 'age'"):
        getattr(frame.blocks, call)("distance ~ sex * age | child", levels={"arm": [1]})
    with pytest.raises(pnp.FormulaError, match="levels={'sex': "):
        getattr(frame.blocks, call)("distance ~ sex * age | child", levels=["girl", "boy"])


def test_levels_order_the_one_factor_of_an_anova():
    res = load("corn").blocks.np_anova("yield ~ method", levels=[3, 1, 4, 2], **QUICK)
    assert res.means.index.tolist() == [3, 1, 4, 2]


def test_a_wide_frame_takes_names():
    wide = load("first_base").pivot(index="player", columns="method", values="seconds")
    assert wide.blocks.fit_wide().params.index.name == "method"
    res = wide.blocks.fit_wide(var_name="route", value_name="time")
    assert (res.params.index.name, res.to_frame()["response"][0]) == ("route", "time")


@pytest.mark.parametrize("dtype", [float, "Float64"])
@pytest.mark.parametrize(
    "term",
    ["I(y > 5)", "I(5 < y)", "y.gt(5)", "y.isin([7, 8, 9])", "I(1 * (abs(y) > y.min() + 3))"],
)
def test_a_comparison_with_a_blank_is_blank(term, dtype):
    y = [7, 8, 9, 2, *[np.nan] * 6, 7, 8, 9, 7, 8, 9, 7, 8, 2, 3]
    frame = pd.DataFrame({"g": np.repeat(["a", "b"], 10), "y": pd.Series(y, dtype=dtype)})
    res = frame.blocks.cmh(f"{term} ~ g")
    assert res.nobs == 14 and res.odds_ratio()["odds_ratio"] == pytest.approx((3 / 1) / (8 / 2))
    with pytest.raises(pnp.DesignError, match="missing in 6 rows"):
        frame.blocks.fit(f"{term} ~ g", missing="raise")


def test_comparisons_that_deal_with_blanks_keep_their_rows():
    frame = pd.DataFrame({"g": [0, 1] * 5, "y": [np.nan, *range(9)], "z": range(10)})
    for term in "I((y > 4) | y.isna())", "I(y.fillna(0) > 4)", "I(z - z[y > 4].mean())":
        assert frame.blocks.fit(f"{term} ~ g").nobs == 10
    assert frame.blocks.fit("I(z > y.mean()) ~ g").nobs == 10
    assert frame.blocks.fit("z ~ np.where(y > 4, 'high', 'low')").nobs == 9
