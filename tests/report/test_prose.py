"""Sentences for a paper. Their figures are the published ones."""

import pytest

from pdnonpar._report.prose import p_text, render
from tests.support import FORMULA, fit, load


def test_the_omnibus_sentence():
    text = fit("first_base").report()
    assert "gave evidence of a difference" in text
    assert "χ²(2) = 6.33, p = .045 (exact), Kendall's W = .18, 95% CI [" in text
    assert r"$\chi^2$(2) = 6.33, $p$ = .045" in fit("first_base").report("latex")
    assert "*p* = .045" in fit("first_base").report("markdown")
    with pytest.raises(ValueError, match="'markdown'"):
        fit("first_base").report("word")


def test_every_result_reports_without_claiming_equality():
    res, tomato = fit("lemonade"), load("tomato").blocks
    results = [res, res.page(), res.umbrella("peak"), res.contrast([1, -1, 0, 0, 0])]
    results += [res.pairwise(), res.pairwise("wilcoxon"), res.np_anova()]
    results += [tomato.median_test("score ~ variety"), load("speeds").blocks.runs_test("speed ~ 1")]
    results += [load("heart_rates").blocks.sign_test("rate ~ condition | rat")]
    for result in results:
        text = result.report()
        assert "no evidence" in text and "no difference" not in text and "nan" not in text
        assert "exact" in text or "asymptotic" in text


def test_what_was_dropped_is_named_and_labels_stay_text():
    frame = load("made_gaps").rename(columns={"y": "a_b%"})
    frame.loc[0, "a_b%"] = None
    res = frame.blocks.fit(FORMULA.replace("y", "`a_b%`"))
    assert "dropped: 1 with a missing value" in res.report()
    assert r"a\_b\%" in res.report("latex") and r"a\_b%" in res.report("markdown")


@pytest.mark.parametrize(
    "value, text",
    [(0.0496, "p = .0496"), (0.0504, "p = .0504"), (2e-9, "p < .001"), (1, "p > .999")],
)
def test_rounding_never_carries_a_pvalue_across_alpha(value, text):
    assert render([p_text(value)], "text") == text
