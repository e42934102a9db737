"""Tables for a paper. Expected values: the published analyses, and emmeans for the oats."""

import html.parser

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, fit, load, long

AWKWARD = ["<b>a&b</b>", "50% | $x_1$", "\\input{x}"]


def test_the_rank_model():
    table = fit("first_base").report_table("frame")
    assert table.loc["round_out"].tolist() == ["18", "5.48 [5.41, 5.65]", "2.39 b"]
    assert table.attrs["footnote"] == (
        "Friedman test: χ²(2) = 6.33, exact p = .045. Rows that share a letter were not found to "
        "differ (Nemenyi comparisons, α = .05)."
    )
    assert fit("first_base").report_table("frame", 3).iloc[0, 2] == "2.389 b"


def test_other_comparisons_give_the_letters_or_stars():
    res = fit("first_base")
    table = res.report_table("frame", comparisons=res.pairwise(control="round_out"))
    assert table["Mean rank"].tolist() == ["2.39", "2.06", "1.56 *"]
    with pytest.raises(pnp.DesignError, match="other data"):
        res.report_table(comparisons=fit("corn").pairwise())


@pytest.mark.parametrize("ascending", [True, False])
def test_differences_follow_the_response(ascending):
    table = fit("first_base", ascending=ascending).pairwise().report_table("frame")
    row = table.loc["round_out vs wide_angle"]
    assert row.tolist() == ["0.83 [0.06, 1.61]", ".039", "13", "0", "5"]
    assert row.index[1:].tolist() == ["p", "Wins", "Ties", "Losses"]
    shift = fit("corn", ascending=ascending).pairwise("wilcoxon").report_table("frame")
    assert shift.loc["3 vs 4"].iloc[0].startswith("15 [")


def test_a_factorial():
    res = load("dental_growth").blocks.factorial("distance ~ sex * age | child")
    table = res.report_table("frame", comparisons=res.pairwise("sex", by="age"))
    assert table.loc["14"].iloc[:, -1].str[-1].tolist() == ["b", "a"]
    assert "sex, F(1, 17.0) = 8.67, p = .009" in table.attrs["footnote"]
    assert res.report_table("frame", term="sex").iloc[0, -1] == ".62 [.54, .69]"
    with pytest.raises(pnp.DesignError, match="not of 'sex'"):
        res.report_table(term="sex", comparisons=res.pairwise("age"))


@pytest.mark.parametrize("ascending", [True, False])
def test_an_anova(ascending):
    formula = "yield ~ variety * nitrogen | block / variety"
    res = load("oats").blocks.np_anova(formula, ascending=ascending)
    table = res.report_table("frame", term="variety")
    assert sorted(table["Adjusted mean"]) == ["104.5 a", "109.8 a", "97.6 a"]
    assert "Standard error of a difference: 7.1 on 10 df." in table.attrs["footnote"]
    assert len(res.report_table("frame")) == 12


def test_counts():
    frame = pd.DataFrame({"cup": list("aabb"), "liked": ["no", "yes"] * 2, "n": [9, 1, 3, 7]})
    table = frame.blocks.cmh("liked ~ cup", freq_weights="n").report_table("frame")
    assert table.loc["b"].tolist() == ["10", "3 (30%)", "7 (70%)"]


class Cells(html.parser.HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.texts = set(), []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)

    def handle_data(self, data):
        self.texts.append(data)


@pytest.mark.parametrize("call", ["fit", "factorial", "np_anova", "cmh"])
def test_labels_stay_text(call):
    frame = long(np.random.default_rng(0).integers(4, size=(12, 3)))
    res = getattr(frame.assign(treatment=AWKWARD * 12).blocks, call)(FORMULA)
    page = Cells(res.report_table("html"))
    assert set(AWKWARD) <= set(page.texts) and page.tags == {"table", "tr", "th", "td", "p", "i"}
    latex = res.report_table("latex")
    assert r"50\% \textbar{} \$x\_1\$" in latex and r"\input" not in latex
    assert r"50% \| \$x\_1\$" in res.report_table("markdown")
    assert set(res.report_table("frame").index) == set(AWKWARD)


def test_a_quartile_on_a_blank_is_a_dash():
    frame = long([[np.nan, 2], [np.nan, 3], [5, 4], [6, 7]])
    table = frame.blocks.fit(FORMULA, missing="lowest").report_table("frame")
    assert table.iloc[0, 1] == "— [—, 5.3]" and "A dash is" in table.attrs["footnote"]


@pytest.mark.parametrize("ascending, first", [(True, 0), (True, 1), (False, 0), (False, 1)])
def test_an_end_on_a_blank_stays_on_its_side(ascending, first):
    values = np.column_stack([np.arange(12.0), np.arange(12) * 1.5 + 1])
    values[:3, 0] = np.nan  # the lower treatment, whose shift has no lower end
    frame = long(values[:, [first, 1 - first]])
    res = frame.blocks.fit(FORMULA, missing="lowest", ascending=ascending).pairwise("wilcoxon")
    cell = res.report_table("frame").iloc[0, 0]
    assert cell.endswith(", —]") if first else "[—, -" in cell


def test_superiority_stands_in_for_a_shift_that_ties_make_zero():
    y = np.repeat([1, 0, 1, 0], [20, 40, 3, 57])
    res = pd.DataFrame({"arm": np.repeat(["drug", "placebo"], 60), "y": y}).blocks.fit("y ~ arm")
    table = res.pairwise("wilcoxon").report_table("frame")
    assert (
        table["Probability of superiority [95% CI]"].iloc[0].startswith(".64 [")
    )  # (1 + 17/60) / 2


def test_a_one_sided_table_names_its_side_and_agrees_with_the_paragraph():
    res = fit("corn")
    pairs = res.pairwise("wilcoxon", control=4, alternative="greater")
    table = pairs.report_table("frame")
    assert "(alternative: higher than method 4)" in table.attrs["footnote"]
    assert table.iloc[2, 0].endswith("∞]") and table.iloc[2, 0].split(" ", 1)[1] in pairs.report()
    assert "* Differs in one-sided" in res.report_table(comparisons=pairs)


def test_an_unknown_format():
    with pytest.raises(ValueError, match="'html', 'frame'"):
        fit("corn").report_table("docx")
