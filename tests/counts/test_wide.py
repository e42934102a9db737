"""Matched sets from a wide frame, against statsmodels' McNemar and Stuart-Maxwell tests."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats import contingency_tables as tables

import pdnonpar as pnp

BOTH, GENERAL = ["before", "after"], "general association"
VOTES = pd.DataFrame({"before": ["no", "no", "yes", "yes"], "after": ["no", "yes"] * 2})
VOTES["n"] = 40, 10, 3, 20


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_mcnemar(dtype):
    res = VOTES.astype({"after": dtype}).blocks.cmh(columns=BOTH, freq_weights="n")
    row = res.table.loc[GENERAL]
    assert (row["statistic"], row["df"], row["method"]) == (pytest.approx(49 / 13), 1, "exact")
    assert row["pvalue"] == pytest.approx(tables.mcnemar([[40, 10], [3, 20]]).pvalue)
    assert res.counts.to_numpy().tolist() == [[50, 23], [43, 30]]
    assert res.odds_ratio()["odds_ratio"] == pytest.approx(3 / 10)
    assert "paired=False" not in str(res)


def test_stuart():
    square = pd.DataFrame(np.random.default_rng(0).integers(40, size=(3, 3)), *[list("rgb")] * 2)
    frame = square.stack().rename_axis(BOTH).reset_index(name="n")
    row = frame.blocks.cmh(columns=BOTH, freq_weights="n", method="asymptotic").table.loc[GENERAL]
    expected = tables.SquareTable(square, False).homogeneity()
    assert (row["statistic"], row["pvalue"]) == pytest.approx((expected.statistic, expected.pvalue))


def test_ordered_answers_with_gaps_agree_with_the_long_frame():
    codes = np.random.default_rng(1).choice([-1, 0, 2, 3], (30, 3), p=[0.1, 0.3, 0.3, 0.3])
    scale = pd.CategoricalDtype(["none", "mild", "bad", "awful"], ordered=True)
    columns = {
        k: pd.Categorical.from_codes(x, dtype=scale) for k, x in zip("abc", codes.T, strict=True)
    }
    frame = pd.DataFrame(columns)
    long = frame.reset_index().melt("index").astype({"value": scale})
    for scores in None, {"a": 0, "b": 1, "c": 5}:
        options = {"treatment_scores": scores, "method": "asymptotic"}
        expected = long.blocks.cmh("value ~ variable | index", **options).table
        found = frame.blocks.cmh(columns=list("abc"), **options).table
        pd.testing.assert_frame_equal(found, expected)


def test_mistakes():
    with pytest.raises(pnp.FormulaError, match="either"):
        VOTES.blocks.cmh("after ~ before", columns=BOTH)
    with pytest.warns(pnp.DesignWarning, match="answers alike"):
        VOTES.assign(after=[0, 1, 0, 1]).blocks.cmh(columns=BOTH, freq_weights="n")
    with pytest.warns(pnp.DesignWarning, match="freq_weights='n'"):
        VOTES.blocks.cmh(columns=BOTH)


def test_an_infinite_category_is_the_last():
    frame = pd.DataFrame({"y": [1, 2, np.inf, np.inf, 2, 2, 1, 1], "g": list("aaaabbbb")})
    expected = frame.replace(np.inf, 9).blocks.cmh("y ~ g").table
    pd.testing.assert_frame_equal(frame.blocks.cmh("y ~ g").table, expected)
    with pytest.raises(pnp.DesignError, match="finite"):
        frame.blocks.cmh("y ~ g", response_scores="values")


def test_columns_of_different_types_keep_the_order_of_the_answers():
    numbers = VOTES.assign(before=VOTES["before"] == "yes", after=1 * (VOTES["after"] == "yes"))
    words = VOTES.replace({"no": "poor", "yes": "good"})
    scales = {"before": ["poor", "good"], "after": ["poor", "fair", "good"]}
    words = words.astype({name: pd.CategoricalDtype(s, True) for name, s in scales.items()})
    for frame in numbers, words:
        found = frame.blocks.cmh(columns=BOTH, freq_weights="n").odds_ratio()
        assert found["odds_ratio"] == pytest.approx(3 / 10)
    words["before"] = words["before"].cat.reorder_categories(["good", "poor"])
    with pytest.raises(pnp.DesignError, match="one pd.CategoricalDtype"):
        words.blocks.cmh(columns=BOTH, freq_weights="n")
