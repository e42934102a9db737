"""Signs and the orders that they depend on. Slopes are those of NumPy's least squares."""

import numpy as np
import pandas as pd
import pytest

from tests.support import KINDS, design, formula


def test_pages_slope_weighs_the_groups_as_its_z_does():
    frame = pd.DataFrame({"g": np.repeat([1, 2, 3], [20, 20, 2]), "y": np.r_[3:43, 1, 2]})
    page = frame.blocks.fit("y ~ g").page()
    slope = np.polyfit(frame["g"], frame["y"], 1)[0]
    assert page.statistic > 0 and slope == pytest.approx(9.8, abs=0.05)
    assert page._estimate == pytest.approx(slope) and f"{slope:.1f}" in page.report()


@pytest.mark.parametrize("seed", range(18))
def test_pages_slope_has_the_sign_of_z(seed):
    kind = KINDS[seed % 6]
    page = design(kind, seed).blocks.fit(formula(kind), method="asymptotic").page("two-sided")
    assert np.sign(round(page._estimate, 9)) == np.sign(page.statistic)


def test_no_trend_is_volunteered_for_two_words():
    frame = pd.DataFrame({"time": ["pre", "post"] * 12, "y": range(24), "s": np.arange(24) // 2})
    res = frame.blocks.fit("y ~ time | s")
    assert "linear" not in str(res.summary()).lower()
    for test in res.page("two-sided"), res.jonckheere("two-sided"):
        assert test.statistic < 0 and "post, pre" in " ".join(str(test.summary()).split())
    declared = frame.blocks.fit("y ~ time | s", levels=["pre", "post"])
    assert "along pre, post" in " ".join(str(declared.summary()).split())


def test_intervals_from_two_centres_say_what_they_are_for():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers([5, 2, 2], size=(111, 3)), columns=["y", "arm", "centre"])
    res = frame.blocks.fit("y ~ arm | centre")
    for found in res, res.pairwise():
        text = " ".join(str(found.summary()).split())
        assert "about these levels of 'centre'" in text and "aggregate=" in text
    assert "about these levels" not in " ".join(str(frame.blocks.fit("y ~ arm")).split())


@pytest.mark.parametrize("t", [2, 3])
def test_a_superiority_in_centres_is_that_of_the_stratified_brunner_munzel_test(t):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers([5, t, 2], size=(111, 3)), columns=["y", "arm", "centre"])
    res = frame.blocks.fit("y ~ arm | centre")
    row = res.pairwise().effect_sizes().iloc[0]
    pair = frame[frame["arm"] < 2].blocks.brunner_munzel_test("y ~ arm | centre")
    assert row["superiority"] == pytest.approx(pair.estimate)
    assert (row["lower"], row["upper"]) == pytest.approx(pair.conf_int())  # neither test rejects
