"""What a summary warns of must reach the paragraph and the figure too."""

import numpy as np
import pandas as pd
import pytest

RISING = pd.DataFrame({"g": np.repeat(range(4), 6), "y": np.arange(24.0)})


@pytest.mark.parametrize("alternative", ["peak", "valley"])
def test_a_plain_rise_is_not_passed_off_as_a_turn(alternative):
    found = RISING.blocks.fit("y ~ g").mack_wolfe(alternative=alternative)
    assert "plain rise or fall" in found.report()


def test_the_smallest_significant_sample_has_an_interval_that_agrees():
    res = pd.DataFrame({"d": range(1, 7)}).blocks.signed_rank_test("d ~ 1")
    assert res.pvalue == 2 / 64 and res.effect_size_conf_int()[0] > 0
    assert "conservative" not in res.report()


def test_shifts_keep_their_unit():
    res = RISING.assign(y=pd.to_timedelta(RISING["y"], "D")).blocks.fit("y ~ g")
    assert "shift 6 days" in res.pairwise("wilcoxon", control=0).report()


def test_lines_about_means_say_what_they_are():
    ax = RISING.blocks.fit("y ~ g", ranking="none").plot()
    assert "distance from the average" in " ".join(ax.get_ylabel().split())


def test_greek_letters_and_signs_are_ascii_in_latex():
    res = RISING.assign(g=np.repeat(["TNF-α", "≥65", "10 μg", "CO₂"], 6)).blocks.fit("y ~ g")
    text = res.summary().as_latex()
    assert text.isascii() and res.pairwise().report("latex").isascii()
    assert all(part in text for part in (r"TNF-$\alpha$", r"$\geq$65", r"$\mu$g", "CO$_2$"))
