"""The names of adjustments, whose notes a result carries, and errors whose advice is followed."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests, multitest_alias

import pdnonpar as pnp
from tests.support import FORMULA, design, fit, load, long


@pytest.mark.slow
@pytest.mark.parametrize("alias", [name for name in multitest_alias if "lfdr" not in name])
def test_every_alias_of_statsmodels_in_any_case(alias):
    pairs = fit("lemonade", method="asymptotic").pairwise("dunn", p_adjust=alias.upper())
    expected = multipletests(pairs.table["pvalue_unadjusted"], method=alias)[1]
    assert pairs.table["pvalue"].tolist() == pytest.approx(expected)
    assert multitest_alias[pairs.p_adjust] == multitest_alias[alias]


@pytest.mark.parametrize(
    "name, spellings",
    [
        ("bonferroni", ["Bonferroni", "b", "BONF"]),
        ("sidak", ["s", "Šidák"]),
        ("shaffer", ["Shaffer"]),
        ("bergmann-hommel", ["Bergmann_Hommel"]),
        ("fdr_bh", ["bh", "Benjamini-Hochberg"]),
        (None, ["None"]),
    ],
)
def test_a_spelling_changes_nothing(name, spellings):
    res = fit("lemonade", method="asymptotic")
    plain = res.pairwise("dunn", p_adjust=name)
    for other in (res.pairwise("dunn", p_adjust=spelling) for spelling in spellings):
        assert (other.p_adjust, other.critical_difference) == (name, plain.critical_difference)
        assert (other.report(), str(other)) == (plain.report(), str(plain))
        assert name not in ("bonferroni", "sidak") or other.conf_int().equals(plain.conf_int())


@pytest.mark.parametrize("name", ["tukey", 3, ["holm"], True])
def test_an_unknown_adjustment_is_refused(name):
    with pytest.raises(ValueError, match="p_adjust must be"):
        fit("lemonade", method="asymptotic").pairwise("dunn", p_adjust=name)


def test_each_result_carries_its_own_cautions():
    frame = long(np.random.default_rng(0).normal(size=(3, 6))).drop(index=0)
    res = frame.blocks.fit(FORMULA, method="asymptotic")
    assert "wilcoxon" not in str(res.summary())
    report = res.pairwise("conover").report()
    assert "Conover's procedure controls the error rate only" in report and "wilcoxon" not in report
    assert "Conover" not in res.pairwise("dunn").report()


def test_intervals_name_an_adjustment_that_every_kind_has():
    growth = load("dental_growth").blocks.factorial("distance ~ sex * age | child")
    for compare, first in (growth.pairwise, "age"), (fit("first_base").pairwise, "dunn"):
        with pytest.raises(pnp.DesignError, match="Use p_adjust='bonferroni' or 'sidak'.$"):
            compare(first).conf_int()
        for name in "bonferroni", "sidak":
            pairs = compare(first, p_adjust=name)
            ends = pairs.conf_int()
            assert ((ends["lower"] > 0) | (ends["upper"] < 0)).equals(pairs.table["reject"])


@pytest.mark.filterwarnings("ignore:.*equally spaced")
@pytest.mark.parametrize("procedure", ["wilcoxon", "steel-dwass"])
@pytest.mark.parametrize("how", ["mean", "median"])
def test_signed_ranks_with_repeats_name_an_aggregate_that_the_response_allows(procedure, how):
    frame = design("replicated", 0, 5, copies=4)
    if how == "median":
        frame["y"] = pd.Categorical(frame["y"].map(dict(enumerate("abcde"))), ordered=True)
    with pytest.raises(pnp.DesignError, match=f"'wilcoxon'.*aggregate='{how}'"):
        frame.blocks.fit(FORMULA).pairwise(procedure)
    assert frame.blocks.fit(FORMULA, aggregate=how).pairwise("wilcoxon").table["pvalue"].gt(0).all()


def test_letters_and_one_sided_pairs_name_calls_that_work():
    res = fit("first_base", levels=["round_out", "narrow_angle", "wide_angle"])
    with pytest.raises(pnp.DesignError, match="Leave control= out"):
        res.pairwise(control="round_out").letters()
    assert res.pairwise().letters().tolist() == ["b", "ab", "a"]
    with pytest.raises(pnp.DesignError, match="control=, or use procedure='dunn'"):
        res.pairwise(alternative="greater")
    for options in {"control": "wide_angle"}, {"procedure": "dunn"}:
        assert res.pairwise(alternative="greater", **options).table["reject"].sum() == 1


@pytest.mark.slow
def test_too_many_pairs_are_refused_and_a_control_works():
    y = np.random.default_rng(0).normal(size=3 * 3001)
    res = pd.DataFrame({"g": np.arange(len(y)) // 3, "y": y}).blocks.fit("y ~ g")
    for procedure in "nemenyi", "wilcoxon":
        with pytest.raises(pnp.DesignError, match=r"4,501,500 pairs.*control="):
            res.pairwise(procedure)
    assert len(res.pairwise("dunn", control=0).table) == 3000


def test_effect_sizes_against_a_control_among_many_groups():
    y = np.random.default_rng(0).integers(9, size=(600, 3))
    res = pd.DataFrame({"g": np.arange(y.size) // 3, "y": y.ravel()}).blocks.fit("y ~ g")
    sizes, gaps = res.pairwise("dunn", control=0).effect_sizes(), y[1:, :, None] - y[0]
    assert sizes["n_higher"].tolist() == (gaps > 0).sum(axis=(1, 2)).tolist()
    assert sizes["n_lower"].tolist() == (gaps < 0).sum(axis=(1, 2)).tolist()


def test_too_many_pairs_for_a_paper():
    y = np.random.default_rng(0).normal(size=3 * 320)
    res = pd.DataFrame({"g": np.arange(len(y)) // 3, "y": y}).blocks.fit(
        "y ~ g", method="asymptotic"
    )
    pairs = res.pairwise()
    with pytest.raises(pnp.DesignError, match=r"51,040.*to_frame\(\).*letters\(\)"):
        pairs.report_table()
    assert (len(pairs.to_frame()), len(pairs.letters())) == (51_040, 320)
