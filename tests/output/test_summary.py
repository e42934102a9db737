"""Summaries fit the page and keep labels as text."""

import csv
import html
import io

import numpy as np
import pandas as pd
import pytest
from statsmodels.iolib.summary import Summary

from tests.support import FORMULA, FORMULAS, fit, long

LABELS = ["<b>", "$x", "a_b & 5%", "=1+1"]


def summaries(labels):
    matrix = np.random.default_rng(0).normal(size=(12, len(labels))) + np.arange(len(labels))
    res = pd.DataFrame(matrix, columns=labels).blocks.fit_wide(method="permutation", rng=0)
    weights = {labels[0]: 1, labels[1]: -1}
    results = (
        res,
        res.pairwise(),
        res.anderson(),
        res.contrast(weights),
        res.orderings(),
        res.page(),
    )
    return [result.summary() for result in results]


@pytest.mark.parametrize("name", [*FORMULAS, "made_gaps", "made_replicated", "made_unequal"])
def test_every_layout_has_all_parts(name):
    summary = fit(name).summary()
    assert isinstance(summary, Summary) and max(map(len, str(summary).splitlines())) <= 79
    for part in "chi2", "letters", "linear", "Nonparametric ANOVA":
        assert part in str(summary)


def test_long_labels_wrap_within_the_page():
    labels = [f"{letter * 70} with a very long name" for letter in "XYZ"]
    for summary in summaries(labels):
        assert max(map(len, str(summary).splitlines())) <= 79
    assert str(summaries(labels)[0]).count("Z") >= 70


def test_labels_stay_text():
    for number, summary in enumerate(summaries(LABELS)):
        page, latex = summary.as_html(), summary.as_latex()
        assert "<b>" not in page and all(html.escape(label) in page for label in LABELS)
        for escaped in r"\textless{}b\textgreater{}", r"\$x", r"a\_b \& 5\%":
            assert escaped in latex
        cells = [cell for row in csv.reader(io.StringIO(summary.as_csv())) for cell in row]
        assert not any(cell.startswith("=") for cell in cells)
        assert number > 3 or {"'=1+1", "a_b & 5%"} <= set(cells)


def test_parts_past_the_exact_limit_become_notes():
    res = long(np.random.default_rng(0).normal(size=(2, 9))).blocks.fit(FORMULA, method="exact")
    text = " ".join(str(res.summary()).split())
    assert res.method == "exact" and "past the exact limit" in text and "linear" in text


def test_very_many_treatments():
    res = long(np.random.default_rng(0).normal(size=(3, 300))).blocks.fit(FORMULA)
    assert "Letters are left out" in str(res.summary())
    assert "2,000 of 44,850 pairs" in repr(res.pairwise())
    for result in res, res.pairwise():
        text = str(result.summary())
        assert len(text.splitlines()) < 150 and "Only the first and last 20 rows" in text
    assert res.summary().as_csv().count("\n") > 300


@pytest.mark.slow
@pytest.mark.parametrize("ascending", [True, False])
def test_every_summary_and_rank_axis_says_when_the_response_is_negated(ascending):
    frame = long(np.random.default_rng(0).normal(size=(12, 3)))
    res, two = frame.blocks.fit(FORMULA, ascending=ascending), frame[frame["treatment"] < 2].blocks
    results = [res, res.page(), res.umbrella(), res.contrast({0: 1, 1: -1}), res.anderson()]
    results += [res.pairwise(), res.pairwise("wilcoxon"), res.np_anova(), res.orderings()]
    results += [two.np_anova(FORMULA, ascending=ascending)]
    results += [
        test(FORMULA, ascending=ascending) for test in (two.sign_test, two.signed_rank_test)
    ]
    for test in two.rank_sum_test, two.median_test:
        results.append(test("y ~ treatment", ascending=ascending))
    assert {"negates 'y'" in str(result.summary()) for result in results} == {not ascending}
    labels = [res.plot().get_ylabel(), res.plot("counts").get_xlabel()]
    labels.append(res.pairwise().plot().get_xlabel())
    assert {"1 = largest" in label for label in labels} == {not ascending}


def test_a_significant_test_without_a_pair_names_comparisons_that_find_some():
    frame = long(np.arange(12) + np.random.default_rng(0).normal(size=(2, 12)) / 2)
    res = frame.blocks.fit(FORMULA, method="asymptotic")
    assert res.pvalue < 0.05 and not res.pairwise().table["reject"].any()
    text = " ".join(str(res.summary()).split())
    assert "np_anova(..., on='aligned').pairwise(robust=True)" in text
    assert frame.blocks.np_anova(FORMULA, on="aligned").pairwise(robust=True).table["reject"].any()
    assert "robust" not in str(fit("first_base").summary())
