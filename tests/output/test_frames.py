"""The fixed frames hold for any label and any design. Expected words are worked out by hand."""

import itertools
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from pdnonpar import _references
from pdnonpar._output.grid import width_of
from tests.output.test_tables import AWKWARD, Cells
from tests.support import FORMULA, fit, load, long


def crossed(seed=0, **levels):
    frame = pd.DataFrame(itertools.product(*levels.values()), columns=list(levels))
    return frame.assign(y=np.random.default_rng(seed).normal(size=len(frame)))


@pytest.mark.parametrize("name", ["Vitamin C(mg)", "I(mA)", "Q(1) score", "AUC(0-24)", "a`b`"])
def test_a_column_keeps_its_name_and_a_level_its_label(name):
    frame = long(np.arange(24.0).reshape(8, 3)).rename(columns={"y": name})
    frame["treatment"] = ["vitamin C(low)", "I(mid)", "C(high)"] * 8
    res = frame.blocks.fit(response=name, treatment="treatment", block="block")
    for text in res.report(), res.pairwise().report(), str(res.summary()):
        assert name in text and "vitamin C(low)" in text and "C(high)" in text
    assert name in res.report(section="methods") and name in res.plot("box").get_ylabel()


@pytest.mark.parametrize(
    "response, treatment, words",
    [
        ("I(y)", "C(treatment, levels=[2, 1, 0])", "that y differed by treatment,"),
        ('Q("dose, mg")', "C(Q('a b'))", "that “dose, mg” differed by a b,"),
        ("I(y - x)", "C(`a b`)", "that y - x differed by a b,"),
        ("np.log(y)", "treatment", "that np.log(y) differed by treatment,"),
    ],
)
def test_a_term_is_told_without_its_code(response, treatment, words):
    frame = long(np.arange(1.0, 25).reshape(8, 3)).assign(x=1)
    frame = frame.assign(**{"dose, mg": frame["y"], "a b": frame["treatment"]})
    assert words in frame.blocks.fit(f"{response} ~ {treatment} | block").report()


def test_a_finding_has_the_direction_of_its_own_estimate():
    """48 units fall by 1 and 12 rise by 6. The test weights the two groups equally."""
    before = np.tile(np.arange(12) / 12, 5)
    frame = pd.DataFrame({"id": range(60), "g": np.repeat(["u", "v"], [48, 12]), "A": before})
    frame["B"] = before + np.repeat([-1, 6], [48, 12]) * np.repeat([0.1, 1], [48, 12])
    frame = frame.melt(["id", "g"], var_name="c", value_name="y")
    pairs = frame.blocks.factorial("y ~ g * c | id").pairwise("c")
    diff = pairs.table["diff"].iloc[0]
    assert diff < 0 and (frame["y"][60:].to_numpy() < before).sum() == 48
    assert "y was higher for c = B than for c = A" in pairs.report()
    assert f"relative effect = {f'{-diff:.2f}'[1:]}" in pairs.report()


def test_a_complete_crossover_has_nothing_missing():
    orders = list(itertools.permutations("abc")) * 2
    rows = [(i, tech, at) for i, order in enumerate(orders) for at, tech in enumerate(order)]
    frame = pd.DataFrame(rows, columns=["id", "tech", "position"])
    frame["y"] = np.random.default_rng(0).normal(size=36)
    text = frame.blocks.factorial("y ~ tech * position | id").report()
    assert "N = 12, each observed at 3 of the 9 combinations of tech and position." in text
    assert "missing" not in text and "left out" not in text


def test_losses_are_told_once_and_not_again_with_the_pairs():
    frame = load("first_base").assign(seconds=lambda x: x["seconds"].mask(x.index < 2))
    res = frame.blocks.fit("seconds ~ method | player")
    assert res.report().count("left out") == 1 and "left out" not in res.pairwise().report()


@pytest.mark.parametrize("call", ["factorial", "np_anova"])
def test_two_interactions_come_first_and_each_has_its_sentence(call):
    frame = crossed(a=["p", "q"], b=["r", "s"], c=["t", "u"], rep=range(6))
    frame["y"] += 3 * (frame["a"] == "p") * ((frame["b"] == "r") + 1.0 * (frame["c"] == "t"))
    text = getattr(frame.blocks, call)("y ~ a * b * c").report()
    assert text.index("interaction of a and c") < text.index("differed by a")
    assert text.index("interaction of a and b") < text.index("differed by a")
    assert len(re.findall(r"s by a and [bc] were \S+ for a = p with", text)) == 2


def test_a_nested_factor_is_no_interaction():
    frame = crossed(group=["early", "late"], gen=range(3), rep=range(4))
    frame["y"] += 3 * frame["gen"]
    res = frame.blocks.np_anova("y ~ group / gen | rep")
    assert "differed by gen within group" in res.report() and "interaction" not in res.report()
    assert "; gen within group, F(4, " in res.report_table()


def test_ranks_are_said_to_be_within_the_blocks_that_they_are_within():
    res = load("made_strip").blocks.np_anova("y ~ a * b | rep / (a + b)", on="ranks")
    assert "on ranks within each rep," in res.report(section="methods")


def test_a_small_shift_shows_its_side_of_zero():
    noise = np.random.default_rng(0).normal(size=(14, 3)) * [0, 0.001, 0.5]
    frame = long(np.arange(14)[:, None] / 2 + noise + [0, 0.0044, 1])
    cell = frame.blocks.fit(FORMULA).pairwise("wilcoxon").report_table("frame").iloc[0, 0]
    assert all(-0.006 < float(x) < -0.002 for x in re.findall(r"-?\d+\.\d+", cell)), cell


def test_columns_line_up_with_wide_characters():
    frame = load("first_base").astype({"method": str})
    res = frame.replace({"round_out": "绕圈跑垒法", "wide_angle": "广角"}).blocks.fit(
        "seconds ~ method | player"
    )
    assert width_of("广角") == 4
    rows = res.report_table().splitlines()[1:4]
    assert len({width_of(row[: row.index("[")]) for row in rows}) == 1
    assert max(map(width_of, str(res.summary()).splitlines())) <= 79


def test_an_interval_that_disagrees_with_its_test_says_why():
    changes = pd.DataFrame({"y": [0] * 20 + [1] * 8}).blocks.sign_test("y ~ 1")
    assert changes.pvalue < 0.05 and "makes no use of the ties" in changes.report()
    assert "ties)" not in load("monkeys").blocks.sign_test("weight ~ 1", 8.41).report()


def test_a_count_is_that_of_the_side_named_first():
    """Of the ranks 1 to 10, those of 'alone' minus 'together' that are positive sum to 3."""
    text = load("heart_rates").blocks.signed_rank_test("rate ~ condition | rat").report()
    assert "higher for together than for alone, W+ = 52, z = 2.45" in text


def test_two_arms_in_strata_and_one_pair_have_their_own_names():
    res = load("made_replicated").query("treatment < 'C'").blocks.fit(FORMULA)
    for text in res.report(), res.pairwise().report(), res.report_table():
        assert "an Elteren test" in text and "Nemenyi" not in text


@pytest.mark.parametrize("format", ["text", "markdown", "latex"])
def test_a_notebook_shows_a_paragraph_or_a_table_with_labels_as_text(format):
    labels = [*AWKWARD[:2], "\ue000<script>\ue000"]
    res = long(np.arange(36).reshape(12, 3)).assign(treatment=labels * 12).blocks.fit(FORMULA)
    for text, tag in (res.report(format), "p"), (res.report_table(format), "table"):
        page = Cells(pickle.loads(pickle.dumps(text))._repr_html_())
        assert isinstance(text, str) and tag in page.tags and not page.tags & {"b", "script"}
        assert all(label in "".join(page.texts) for label in labels)


def cited_keys(text):
    return re.findall(r"(?:\(|; )([^();]+, \d{4})", text)


def test_every_result_has_a_methods_section_that_cites_from_one_list():
    res, groups = fit("first_base"), load("teaching").blocks
    oats = load("oats").blocks.np_anova("yield ~ variety * nitrogen | block / variety")
    growth = load("dental_growth").blocks.factorial("distance ~ sex * age | child")
    results = [res, res.page(), res.umbrella(), res.jonckheere(), res.mack_wolfe(), res.anderson()]
    results += [res.orderings(), res.pairwise("dunn"), oats, oats.pairwise("nitrogen"), growth]
    results += [growth.pairwise("age"), load("lemonade").blocks.cmh("rank ~ product | judge")]
    names = "rank_sum_test", "brunner_munzel_test", "median_test", "runs_test"
    for result in *results, *(getattr(groups, name)("score ~ method") for name in names):
        text = result.report(section="methods")
        assert text.startswith("We compared") and text.endswith(f"pdnonpar {pnp.__version__}.")
        assert (keys := cited_keys(text)) and set(keys) <= set(_references.REFERENCES), text
    with pytest.raises(ValueError, match="'results', 'methods'"):
        res.report(section="discussion")


def test_every_citation_can_be_looked_up():
    """`test_help` holds that each reference stands in full in the help of some call."""
    cited = cited_keys(" ".join(_references.METHODS.values()))
    assert set(cited) <= set(_references.REFERENCES)
    credits = " ".join(" ".join(map(pnp.datasets.describe, pnp.datasets.names())).split())
    for page in (Path(__file__).parents[2] / "docs").glob("*.md"):
        text = " ".join(re.sub("`.*?`", "", page.read_text(encoding="utf-8")).split())
        for authors, year in re.findall(r"\(\[?([A-Z][\w. ]+), (\d{4})", text):
            in_the_list = f"{authors}, {year}" in _references.REFERENCES
            assert in_the_list or re.search(rf"{authors.split()[-1]} \({year}", credits), authors


def test_cautions_come_before_the_tables():
    res = long(np.arange(6).reshape(2, 3)).blocks.fit(FORMULA)
    summary = res.summary()
    for text in summary.as_text(), summary.as_html(), summary.as_latex(), summary.as_csv():
        assert text.index("No outcome could reach") < text.index("Friedman test")


def test_an_ordinary_anova_has_its_sums_of_squares_and_residuals():
    """Yates's table of the oats."""
    res = load("oats").blocks.np_anova("yield ~ variety * nitrogen | block / variety")
    rows = res.summary().tables[1].data[1:]
    assert [(row[0], int(row[1]), round(float(row[2]))) for row in rows] == [
        ("block", 5, 15875),
        ("variety", 2, 1786),
        ("Residual (block:variety)", 10, 6013),
        ("nitrogen", 3, 20020),
        ("variety:nitrogen", 6, 322),
        ("Residual", 45, 7969),
    ]
    assert "block" not in {row[1] for row in res.summary().tables[2].data}


def test_covariates_reach_the_methods_and_the_pairs_of_an_anova():
    res = (
        crossed(g=["p", "q", "r"], i=range(6))
        .assign(x=np.sqrt(range(18)))
        .blocks.np_anova("y ~ g + x")
    )
    assert "analysis of covariance, with x" in res.report(section="methods")
    assert "adjusted for x" in res.pairwise().report()


def test_a_mean_that_cannot_be_estimated_is_named():
    frame = crossed(a=["p", "q"], dose=[1, 2, 5], i=range(4)).eval("y = y + 3 * dose")
    text = frame.query("a == 'q' or dose < 5").blocks.np_anova("y ~ a * dose").report()
    assert "at 1 and" in text and "none could be estimated for 5." in text


def test_a_two_sided_interval_beside_a_one_sided_test_says_so():
    page = long(np.arange(36).reshape(12, 3)).blocks.fit(FORMULA).page("decreasing")
    assert "the interval is two-sided, and the test one-sided" in page.report()


def test_a_constant_response_does_not_blame_the_design():
    with pytest.warns(pnp.DesignWarning, match="constant"):
        text = long(np.ones((12, 3))).blocks.fit(FORMULA).report()
    assert "was constant" in text and "no outcome" not in text
