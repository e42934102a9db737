"""Paragraphs for a paper. Their figures are the published ones, or can be counted by hand."""

import inspect
import pickle

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, fit, load

NEW_AND_OLD = pd.DataFrame(
    {
        "set": np.tile(np.arange(12), 2),
        "method": pd.Categorical(np.repeat(["new", "old"], 12), ordered=True),
        "y": np.repeat([0.9, 0.7], 12) + np.r_[np.arange(12), np.arange(12)[::-1]] / 1000,
    }
)


def test_a_friedman_test_and_its_pairs():
    res = fit("first_base")
    assert res.report() == (
        "A Friedman test gave evidence that seconds differed by method, χ²(2, N = 18) = 6.33, "
        "exact p = .045, Kendall's W = .18, 95% CI [.002, .48]. Mean ranks within each player were "
        "2.39 for round_out, 2.06 for narrow_angle and 1.56 for wide_angle (higher ranks for "
        "larger values)."
    )
    assert res.pairwise().report() == (
        "In exact Nemenyi comparisons, 1 of 3 pairs differed in seconds: round_out was higher than "
        "wide_angle (difference in mean rank 0.83, simultaneous 95% CI [0.06, 1.61], p = .039). "
        "For the others, p ≥ .33."
    )
    assert res.report(section="methods") == (
        "We compared seconds among the 3 levels of method by Friedman's test (Friedman, 1937) on "
        "ranks within each player, with midranks for ties and an exact p-value. The effect size is "
        f"Kendall's W. Analyses used pdnonpar {pnp.__version__}."
    )


def test_a_factorial_and_the_sexes_at_each_age():
    res = load("dental_growth").blocks.factorial("distance ~ sex * age | child")
    assert res.report() == (
        "The sample had N = 27 (16 boy, 11 girl), each observed at all 4 levels of age. "
        "Rank-based ANOVA-type tests gave evidence that distance differed by sex, F(1, 17.0) = "
        "8.67, p = .009, and by age, F(2.54, 57.8) = 45.09, p < .001, with no evidence of an "
        "interaction, F(2.54, 57.8) = 1.59, p = .206. Relative effects by sex were .62 for boy and "
        ".38 for girl. Relative effects by age were .32 at 8, .42 at 10, .56 at 12 and .70 at 14."
    )
    text = res.pairwise("sex", by="age").report()
    assert "boy was higher than girl at age 12 (difference in relative effect .26, " in text
    assert "2 of 4 pairs" in text and text.endswith("p = .002). For the others, p ≥ .08.")


def test_formats_and_digits():
    res = fit("first_base")
    assert r"$\chi^2$(2, $N$ = 18) = 6.33, exact $p$ = .045" in res.report("latex")
    assert "*p* = .045" in res.report("markdown")
    assert "= 6.333," in res.report("text", 3) and "2.389 for round_out" in res.report(digits=3)
    assert "no evidence" in res.report(alpha=0.01) and "99% CI" in res.report(alpha=0.01)
    with pytest.raises(ValueError, match="'markdown'"):
        res.report("word")
    for digits in -1, 1.5, "2", 40:
        with pytest.raises(ValueError, match="digits"):
            res.report(digits=digits)
    for name in pnp.__all__:
        if report := getattr(getattr(pnp, name), "report", None):
            assert list(inspect.signature(report).parameters)[1:3] == ["format", "digits"]


def test_every_result_reports_without_claiming_equality():
    res, tomato = fit("lemonade"), load("tomato").blocks
    results = [res, res.page(), res.umbrella("peak"), res.contrast([1, -1, 0, 0, 0])]
    results += [res.pairwise(), res.pairwise("wilcoxon"), res.np_anova()]
    results += [tomato.median_test("score ~ variety"), load("speeds").blocks.runs_test("speed ~ 1")]
    results += [load("heart_rates").blocks.sign_test("rate ~ condition | rat")]
    for result in results:
        text = pickle.loads(pickle.dumps(result)).report()
        assert "no evidence" in text and "no difference" not in text and "nan" not in text


def test_what_was_dropped_is_named_and_labels_stay_text():
    frame = load("made_gaps").rename(columns={"y": "a_b%"})
    frame.loc[0, "a_b%"] = None
    res = frame.blocks.fit(FORMULA.replace("y", "`a_b%`"))
    assert "left out 1 observation with a missing value" in res.report()
    assert r"a\_b\%" in res.report("latex") and r"a\_b%" in res.report("markdown")


@pytest.mark.parametrize("ascending", [True, False])
def test_words_follow_the_response(ascending):
    blocks, options = NEW_AND_OLD.blocks, {"ascending": ascending}
    paired, apart = (blocks.fit(f"y ~ method{rest}", **options) for rest in (" | set", ""))
    crossed, anova = (
        blocks.factorial("y ~ method", **options),
        blocks.np_anova("y ~ method", **options),
    )
    results = [paired.pairwise(), paired.pairwise("wilcoxon"), paired.contrast([-1, 1])]
    results += [apart.pairwise(name) for name in ("dunn", "steel-dwass", "brunner-munzel")]
    results += [crossed.pairwise("method"), crossed.contrast([1, -1]), anova.pairwise()]
    results += [blocks.sign_test("y ~ method | set", **options)]
    results += [blocks.signed_rank_test("y ~ method | set", **options)]
    results += [blocks.rank_sum_test("y ~ method", **options)]
    results += [blocks.brunner_munzel_test("y ~ method", **options)]
    for result in results:
        text = result.report()
        assert "higher for new than for old" in text and "-0.2" not in text, text
    assert "0.906 for new and 0.706 for old" in anova.report()
    assert f"{'.75' if ascending else '.25'} for new" in crossed.report()
    assert ("higher effects for smaller values" in crossed.report()) != ascending
    assert paired.report().index("for new") < paired.report().index("for old")
    for trend in paired.page("two-sided"), apart.jonckheere("two-sided"):
        assert "y fell along method (new, old" in trend.report()
    side = blocks.rank_sum_test("y ~ method", alternative="greater", **options).report()
    expected = (
        "evidence that y was higher for new"
        if ascending
        else "no evidence that y was higher for old"
    )
    assert ". A one-sided" in side and f"gave {expected}" in side


def test_pairs_that_were_not_told_apart_get_no_direction():
    y = np.r_[0:10, np.arange(10) + 0.1, np.arange(10) + 1.05]
    frame = pd.DataFrame({"g": np.repeat(["ant", "bee", "cat"], 10), "y": y})
    pairs = frame.blocks.fit("y ~ g").pairwise("dunn", p_adjust="bonferroni")
    assert (pairs.table["pvalue"] == 1).all() and pairs.table["pvalue_unadjusted"].idxmin() == 1
    assert "(3 tested, p > .999)" in pairs.report() and "higher" not in pairs.report()


def test_shares_stand_in_for_a_shift_that_ties_make_zero():
    frame = pd.DataFrame(
        {"arm": np.repeat(["drug", "placebo"], 60), "y": np.repeat([1, 0, 1, 0], [20, 40, 3, 57])}
    )
    res = frame.blocks.fit("y ~ arm")
    for result in (
        res.pairwise("wilcoxon"),
        res.pairwise("steel-dwass"),
        frame.blocks.rank_sum_test("y ~ arm"),
    ):
        text = result.report()
        # The superiority is (1 + 17/60) / 2, and the rank-biserial correlation 17/60.
        assert ("superiority = .64" in text or "r = .28" in text) and "shift" not in text
    assert "33% for drug (20 of 60) and 5% for placebo (3 of 60)" in text and "33%" in res.report()


def test_dates_print_as_dates():
    frame = pd.DataFrame({"day": pd.date_range("2020-01-01", periods=12)})
    text = frame.blocks.sign_test("day ~ 1", mu=pd.Timestamp("2020-01-02")).report()
    assert (
        "above 2020-01-02, " in text
        and "median = 2020-01-06, 95% CI [2020-01-03, 2020-01-10]" in text
    )


@pytest.mark.parametrize("test", ["sign_test", "signed_rank_test"])
def test_zeros_do_not_make_a_false_claim_about_the_median(test):
    frame = pd.DataFrame({"y": [0] * 40 + [1] * 9 + [-1]})
    assert (
        "gave evidence that y tended to lie above 0"
        in getattr(frame.blocks, test)("y ~ 1").report()
    )


def test_mcnemars_test_has_its_name_and_its_discordant_pairs():
    table = pd.DataFrame(
        {"before": ["no", "no", "yes", "yes"], "after": ["no", "yes"] * 2, "n": [40, 10, 3, 20]}
    )
    text = table.blocks.cmh(columns=["before", "after"], freq_weights="n").report()
    assert "N = 73, each observed at both" in text and "A McNemar test gave" in text
    assert "Discordant pairs with value = yes were 3 for before and 10 for after" in text


def test_medians_that_contradict_the_test_are_left_out():
    y = np.repeat([1, 2, 3, 1, 2, 3], [2, 20, 18, 18, 20, 2])
    frame = pd.DataFrame({"arm": np.repeat(["drug", "placebo"], 40), "y": y})
    res = frame.blocks.fit("y ~ arm")
    for result in res, res.pairwise("dunn"), frame.blocks.rank_sum_test("y ~ arm"):
        assert "gave no" not in result.report() and "edian" not in result.report()


def test_of_many_findings_the_highest_is_named_with_those_like_it():
    res = load("oats").blocks.np_anova("yield ~ variety * nitrogen | block / variety")
    text = res.pairwise("nitrogen").report()
    assert "5 of 6 pairs" in text and "For the other, p = .180" in text
    assert "The highest was nitrogen 0.6, which could not be told from nitrogen 0.4." in text


def test_an_anova_is_called_by_its_name_and_its_orders():
    chocolate = load("chocolate").blocks.np_anova("score ~ consumers", method="asymptotic").report()
    assert "An ANOVA gave no evidence" in chocolate and "the spread of score differed" in chocolate
    oats = load("oats").blocks.np_anova("yield ~ variety * nitrogen | block / variety").report()
    assert "nitrogen, F(3, 45) = 37.69" in oats and "variety, F(2, 10) = 1.49" in oats
    assert "spread" not in oats and "onparametric" not in oats


def test_formula_code_is_left_out():
    frame = load("dental_growth").rename(columns={"age": "age (years)"})
    sex, age = "C(sex, levels=['girl', 'boy'])", "`age (years)`"
    formula = f"distance ~ {sex} * {age} | child"
    crossed, anova = frame.blocks.factorial(formula), frame.blocks.np_anova(formula)
    results = [crossed, anova, crossed.pairwise(sex, by=age), anova.pairwise(age, by=sex)]
    results += [frame.blocks.fit(f"I(distance) ~ {age} | child")]
    for result in results:
        text = result.report() + str(result.summary())
        assert not any(code in text for code in ("C(sex", "`", "I(distance")), text
    assert sex in crossed.table.index


def test_degenerate_data_get_a_paragraph():
    tied = pd.DataFrame(
        {"b": np.repeat(range(4), 3), "t": list("abc") * 4, "y": np.repeat(range(4), 3)}
    )
    with pytest.warns(pnp.DesignWarning):
        res = tied.blocks.fit("y ~ t | b")
    assert "no evidence" in res.pairwise().report()
    assert "nan" not in tied.blocks.np_anova("y ~ t | b", method="permutation").report()
