"""A collected table or figure says what each result's own paragraph says."""

import numpy as np
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, fit, load, long

DISAGREE = "An interval and its test can disagree"


@pytest.fixture
def five():
    """Five blocks that agree: the sign test gives 2 / 32, and the t interval excludes zero."""
    return long([[1, 2]] * 5).blocks.fit(FORMULA)


def test_an_interval_that_contradicts_its_test_says_why(five):
    clear = long([[1, 2]] * 9).blocks.fit(FORMULA).contrast({0: -1, 1: 1})
    both = pnp.collect({"five": five.contrast({0: -1, 1: 1}), "nine": clear})
    row = both.to_frame().loc["five"]
    assert row["pvalue"] == pytest.approx(2 / 32) and row["lower"] > 0
    assert f"For five: {DISAGREE}" in both.report_table("frame").attrs["footnote"]
    assert "† interval and test differ" in " ".join(both.plot().get_xlabel().split())
    alone = pnp.collect({"nine": clear})
    assert DISAGREE not in alone.report_table("frame").attrs["footnote"]
    assert "†" not in alone.plot().get_xlabel()
    trend = pnp.collect({"page": fit("first_base").page()})
    assert "the test one-sided" in trend.report_table("frame").attrs["footnote"]


def test_so_does_the_figure_of_two_treatments(five):
    assert "unlike the test" in " ".join(five.plot("effects").get_ylabel().split())
    assert "unlike" not in long([[1, 2]] * 9).blocks.fit(FORMULA).plot("effects").get_ylabel()


def test_the_column_of_sizes_counts_one_thing():
    times, formula = load("first_base"), "seconds ~ method | player"
    whole, gap = times.blocks.fit(formula), times.iloc[1:].blocks.fit(formula)
    assert pnp.collect({"a": whole}).report_table("frame")["N"].tolist() == ["18"]
    mixed = pnp.collect({"a": whole, "b": gap}).report_table("frame")
    assert mixed["Observations"].tolist() == ["54", "53"] and "N" not in mixed
    contrast = pnp.collect({"a": whole.contrast("round_out - wide_angle")}).report_table("frame")
    assert contrast["Observations"].tolist() == ["54"]


def test_one_pair_has_the_name_of_its_test_everywhere():
    frame = long(np.random.default_rng(0).normal(size=(12, 2))).eval("block = block % 2")
    res = frame.blocks.fit(FORMULA)
    pairs = res.pairwise()
    texts = [res.report(), res.report_table(), res.summary(), pairs.report(), pairs.summary()]
    texts += [res.plot().get_xlabel(), pairs.plot("box").get_xlabel()]
    for text in texts:
        words = " ".join(str(text).split())
        assert "Elteren test" in words and "Nemenyi" not in words, words


def test_a_contrast_on_infinite_df_is_a_z():
    text = fit("first_base").np_anova().contrast("round_out - wide_angle").report()
    assert "z = 2.50" in text and "∞" not in text
