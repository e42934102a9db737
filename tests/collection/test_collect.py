"""Many results together. Expected values: each result's own, statsmodels, SciPy and pandas."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import pdnonpar as pnp
from tests.output.test_figures import assert_legible
from tests.output.test_tables import AWKWARD, Cells
from tests.support import fit, load

COLUMNS = "response term test statistic df df_denom pvalue pvalue_adjusted method nobs"
EFFECTS = {"bitter": [2, 0, 4], "sweet": [1, 2, 1], "body": [0, 1, 3], "fizz": [0, 0, 0]}


@pytest.fixture(scope="module")
def panel():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"judge": np.repeat(range(15), 3), "beer": ["ale", "lager", "stout"] * 15})
    return frame.assign(**{x: rng.integers(1, 6, 45) + np.tile(e, 15) for x, e in EFFECTS.items()})


def fits(panel, **options):
    return {name: panel.blocks.fit(f"{name} ~ beer | judge", **options) for name in EFFECTS}


def by_age(test, **options):
    ages = load("dental_growth").groupby("age")[["sex", "distance"]]
    return ages.apply(lambda rows: getattr(rows.blocks, test)("distance ~ sex", **options))


def test_the_frame_of_fits(panel):
    results = fits(panel, method="asymptotic")
    frame = pnp.collect(results, "holm", 0.1).to_frame()
    assert list(frame) == [*COLUMNS.split(), "measure", "estimate", "lower", "upper"]
    expected = [stats.friedmanchisquare(*panel[x].to_numpy().reshape(-1, 3).T) for x in EFFECTS]
    assert frame[["statistic", "pvalue"]].to_numpy() == pytest.approx(np.array(expected))
    holm = multipletests(frame["pvalue"], method="holm")[1]
    assert frame["pvalue_adjusted"].tolist() == pytest.approx(holm)
    assert list(frame.index) == list(EFFECTS) and set(frame["measure"]) == {"Kendall's W"}
    assert tuple(frame.loc["body", ["lower", "upper"]]) == results["body"].effect_size_conf_int(0.1)


def test_each_term_is_adjusted_apart_and_blocks_have_no_row():
    oats = load("oats").assign(noise=np.random.default_rng(0).normal(size=72))
    formula = "{} ~ variety * nitrogen | block / variety"
    found = pnp.collect(
        {x: oats.blocks.np_anova(formula.format(x)) for x in ("yield", "noise")}, "b"
    )
    frame = found.to_frame()
    assert frame["term"].tolist() == ["variety", "nitrogen", "variety:nitrogen"] * 2
    assert frame.loc["yield", "statistic"].tolist() == pytest.approx(
        [1.48534, 37.68565, 0.30282], 1e-4
    )
    assert frame.loc["yield", "df_denom"].tolist() == [10, 45, 45]
    assert frame["pvalue_adjusted"].tolist() == pytest.approx(np.minimum(2 * frame["pvalue"], 1))
    table = found.report_table("frame")
    assert table.loc["yield", "variety"] == "F(2, 10) = 1.49, adjusted p = .545"
    with pytest.raises(pnp.DesignError, match="report_table"):
        found.plot()


def test_any_mix_has_a_frame_and_a_paragraph_but_no_table():
    res, groups = fit("first_base"), load("teaching").blocks
    results = {"fit": res, "pairs": res.pairwise(), "trend": res.page(), "orders": res.np_anova()}
    results |= {x: getattr(groups, x)("score ~ method") for x in ("rank_sum_test", "runs_test")}
    results["counts"] = load("lemonade").blocks.cmh("rank ~ product | judge", method="asymptotic")
    results["one"] = load("monkeys").blocks.sign_test("weight ~ 1", 8.41)
    found = pickle.loads(pickle.dumps(pnp.collect(results)))
    frame = found.to_frame()
    assert frame.loc["pairs", "pvalue"].tolist() == pytest.approx(
        [0.628169, 0.038621, 0.332578], 1e-4
    )
    assert frame.loc["rank_sum_test", ["statistic", "estimate"]].tolist() == pytest.approx(
        [140, 6 / 11]
    )
    assert frame["pvalue"].equals(frame["pvalue_adjusted"].rename("pvalue"))
    assert "For fit, there was evidence" in found.report() and "Significant" in str(found)
    assert found.report(section="methods").count("pdnonpar") == 1
    for show in found.report_table, found.plot:
        with pytest.raises(pnp.DesignError, match="'fit' and 'pairs' differ.*to_frame"):
            show()


def test_unlike_treatments_groups_or_sides_are_refused():
    growth = load("dental_growth").query("age == 8").blocks
    plain = growth.rank_sum_test("distance ~ sex")
    others = [growth.rank_sum_test("distance ~ sex", levels=["girl", "boy"])]
    others.append(growth.rank_sum_test("distance ~ sex", alternative="less"))
    for one, other in (fit("corn"), fit("lemonade")), *((plain, x) for x in others):
        with pytest.raises(pnp.DesignError, match="'[ab]' and '[ab]' differ"):
            pnp.collect({"a": one, "b": other}).report_table()


@pytest.mark.parametrize("cells", ["median", "mean", "rank"])
def test_products_by_attributes(panel, cells):
    results = fits(panel)
    table = pnp.collect(results, "holm").report_table("frame", 2, cells)
    ranks = panel.groupby("judge")[list(EFFECTS)].rank()
    groups = (ranks if cells == "rank" else panel[list(EFFECTS)]).groupby(panel["beer"])
    expected = groups.agg("median" if cells == "median" else "mean").T
    shown = table[expected.columns]
    assert shown.map(lambda x: float(x.split()[0])).to_numpy() == pytest.approx(expected, abs=0.005)
    letters = shown.map(lambda cell: "".join(filter(str.isalpha, cell)))
    assert letters.loc["bitter"].tolist() == results["bitter"].pairwise().letters().tolist()
    assert (letters.loc[["sweet", "fizz"]] == "").all(axis=None)


def test_a_row_that_adjustment_takes_has_no_letters():
    results = {"first": fit("first_base"), "again": fit("first_base")}
    assert pnp.collect(results).report_table("frame").iloc[0, 0].endswith(" b")
    assert pnp.collect(results, "holm").report_table("frame").iloc[0, 0].endswith("]")


def test_each_row_says_how_it_differs_from_the_others(panel):
    results = fits(panel)
    results["fizz"] = panel.blocks.fit("fizz ~ beer | judge", ascending=False)
    results["body"] = panel.assign(body=panel["body"].mask(panel.index == 0)).blocks.fit(
        "body ~ beer | judge"
    )
    results["sweet"] = panel.query("beer != 'ale'").blocks.fit("sweet ~ beer | judge")
    table = pnp.collect(results).report_table("frame", cells="rank")
    note = table.attrs["footnote"]
    assert "For fizz: Mean rank, with higher ranks for smaller values" in note
    assert (
        "For body: The analysis left out 1 observation" in note and table.loc["sweet", "ale"] == "—"
    )
    assert np.mean([float(x.split()[0]) for x in table.loc["body"][:3]]) == pytest.approx(
        2, abs=0.05
    )


@pytest.mark.parametrize("ascending", [True, False])
def test_two_groups_have_a_table_and_a_forest_that_agree(ascending, monkeypatch):
    found = pnp.collect(by_age("brunner_munzel_test", ascending=ascending), "holm")
    table, ax = found.report_table("frame"), found.plot()
    assert table.index.name == "Age" and table.iloc[0, :2].tolist() == ["16", "11"]
    shares = [
        stats.mannwhitneyu(*(x for _, x in rows.groupby("sex", observed=True)["distance"]))[0] / 176
        for _, rows in load("dental_growth").groupby("age")
    ]
    assert [float(x.split()[0]) for x in table.iloc[:, 2]] == pytest.approx(shares, abs=0.005)
    assert any(
        np.allclose(line.get_xdata(), shares) for line in ax.lines if len(line.get_xdata()) == 4
    )
    assert [text.get_text() for text in ax.texts] == [f"p = {p}" for p in table["Adjusted p"]]
    assert "boy against girl" in ax.get_xlabel() and "boy against girl" in table.attrs["footnote"]
    assert_legible(ax, monkeypatch)


def test_boxes_have_one_order_and_one_size_of_type(panel):
    axes = pnp.collect(fits(panel)).plot(
        ax=plt.subplots(2, 2, figsize=(7, 5), layout="constrained")[1]
    )
    ticks = [ax.get_xticklabels() for ax in axes]
    assert {tuple(text.get_text() for text in own) for own in ticks} == {("ale", "lager", "stout")}
    assert len({text.get_fontsize() for own in ticks for text in own}) == 1
    assert [bool(ax.texts) for ax in axes] == [True, False, True, False]


def test_the_paragraph_gives_the_method_once_and_counts_the_rest(panel):
    found = pnp.collect(fits(panel), "holm")
    text = found.report()
    assert text.count("Friedman") == text.count("Holm") == 1 and "For the 2 that gave none" in text
    assert "bitter differed" in text and "body differed" in text and "sweet" not in text
    assert "bitter" in str(found) and "sweet" not in str(found)
    assert "bitter, sweet, body and fizz" in found.report(section="methods")


def test_labels_stay_text_and_may_have_parts():
    results = {(label, 1): fit("first_base") for label in AWKWARD}
    found = pnp.collect(results)
    assert found.to_frame().index.tolist() == list(results)
    for page in found.report_table("html"), found.report()._repr_html_(), found._repr_html_():
        assert "b" not in Cells(page).tags and all(x in "".join(Cells(page).texts) for x in AWKWARD)
    assert r"\input" not in found.report_table("latex") + found.report("latex")
    found.plot("forest").figure.canvas.draw()


@pytest.mark.parametrize(
    "results, error, words",
    [
        ({}, ValueError, "empty"),
        ([1], TypeError, "mapping"),
        ({"a": pd.DataFrame()}, TypeError, "'a' is a DataFrame"),
        ({"a": None}, TypeError, "no result"),
    ],
)
def test_bad_input(results, error, words):
    with pytest.raises(error, match=words):
        pnp.collect(results)


def test_results_of_one_test_each_are_one_family_whatever_their_terms():
    frame = pnp.collect({"a": fit("corn"), "b": fit("first_base")}, "bonferroni").to_frame()
    assert frame["pvalue_adjusted"].tolist() == pytest.approx(2 * frame["pvalue"])


def test_collected_pairs_name_their_own_adjustment_and_show_their_direction():
    table = pnp.collect({"a": fit("first_base").pairwise("dunn")}).report_table("frame")
    assert "Holm-adjusted Dunn" in table.attrs["footnote"]
    assert table.loc["a", "round_out vs wide_angle"].startswith("difference in mean rank = 0.83")


def test_options_without_an_effect_say_so():
    with pytest.warns(pnp.DesignWarning, match="p_adjust has no effect"):
        pnp.collect({"a": fit("corn"), "b": fit("first_base").pairwise()}, "holm")
    with pytest.warns(pnp.DesignWarning, match="cells has no effect"):
        pnp.collect(by_age("rank_sum_test")).report_table(cells="mean")
    with pytest.raises(ValueError, match="number of parts"):
        pnp.collect({"a": fit("corn"), ("b", 1): fit("corn")})
