"""Rank intervals against counts made from the table of pairs, and the advice of their errors."""

import pickle

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, design, fit, formula, load, long


def counted(pairs, effects):
    """The definition, from the table; ``diff`` has the test's sign in these data."""
    rows = pairs.table[pairs.table["reject"]]
    high = pd.Series(np.where(rows["diff"] > 0, rows["group1"], rows["group2"]))
    low = pd.Series(np.where(rows["diff"] > 0, rows["group2"], rows["group1"]))
    rank, t = effects.round(10).rank(method="min"), len(effects)
    return [
        [rank[u], min(rank[u], 1 + sum(high == u)), max(rank[u], t - sum(low == u))]
        for u in effects.index
    ]


def spaced(kind, copies=8):
    return design(kind, 3, copies=copies).assign(y=lambda d: d["y"] + 1.5 * d["treatment"])


def test_first_base():
    # Only round_out and wide_angle differ (Hollander and Wolfe's example).
    pairs = pickle.loads(pickle.dumps(fit("first_base").pairwise()))
    found = pairs.rank_intervals()
    assert found.columns.tolist() == ["rank", "lower", "upper"] and found.index.name == "method"
    assert found.to_numpy().tolist() == [[3, 2, 3], [2, 1, 3], [1, 1, 2]]
    from_top = fit("first_base", ascending=False).pairwise().rank_intervals()
    assert from_top.loc["round_out"].tolist() == [1, 1, 2]


@pytest.mark.parametrize(
    "kind, procedure",
    [
        *(("one-way", name) for name in ["nemenyi", "dunn", "wilcoxon", "steel-dwass"]),
        *((kind, "nemenyi") for kind in ["complete", "balanced-incomplete", "replicated"]),
        *((kind, "wilcoxon") for kind in ["complete", "incomplete"]),
    ],
)
def test_the_ends_count_the_verdicts(kind, procedure):
    res = spaced(kind).blocks.fit(formula(kind), method="asymptotic")
    pairs = res.pairwise(procedure)
    assert pairs.table["reject"].any()
    assert pairs.rank_intervals().to_numpy().tolist() == counted(pairs, res.params)


def test_the_direction_is_the_tests_when_the_shift_is_zero():
    wide = np.zeros((60, 3))
    wide[:15, 0], wide[15:30, 2] = -1, 1
    pairs = long(wide).blocks.fit(FORMULA).pairwise("wilcoxon")
    assert pairs.table["reject"].all() and pairs.table["diff"][0] == 0
    assert pairs.rank_intervals().to_numpy().tolist() == [[1, 1, 1], [2, 2, 2], [3, 3, 3]]


def meetings(*wins):
    """Twelve blocks for each pair, all won by its first."""
    rows = [
        (f"{winner}{loser}{j}", name, y)
        for winner, loser in wins
        for j in range(12)
        for name, y in ((winner, j + 1), (loser, 0))
    ]
    return pd.DataFrame(rows, columns=["block", "treatment", "y"]).blocks.fit(FORMULA)


def test_a_pair_that_never_met_counts_for_neither():
    found = meetings("AB", "BC").pairwise("wilcoxon").rank_intervals()
    assert found.to_numpy().tolist() == [[3, 2, 3], [2, 2, 2], [1, 1, 2]]


def test_a_cycle_is_named():
    pairs = meetings("AB", "BC", "CA", "DA").pairwise("wilcoxon")
    with pytest.raises(pnp.DesignError, match="A > B > C > A|B > C > A > B|C > A > B > C"):
        pairs.rank_intervals()
    assert pairs.effect_sizes()["n_higher"][0] == 12


def test_ranks_are_within_each_level_of_by():
    res = load("dental_growth").blocks.factorial("distance ~ sex * age | child")
    pairs = res.pairwise("sex", by="age")
    found = pairs.rank_intervals()
    assert found.index.names == ["age", "sex"]
    assert pairs.table["reject"].tolist() == [False, False, True, True]
    boys = [[2, 1, 2], [2, 1, 2], [2, 2, 2], [2, 2, 2]]
    assert found.xs("boy", level="sex").to_numpy().tolist() == boys


@pytest.mark.parametrize(
    "mistake, advice, mended",
    [
        ({"control": 0}, "Leave out control=", {}),
        ({"procedure": "dunn", "alternative": "less"}, "alternative=", {"procedure": "dunn"}),
        ({"procedure": "conover"}, r"pairwise\('nemenyi'\)", {}),
        *(
            ({"procedure": "dunn", "p_adjust": name}, "p_adjust='holm'", {"procedure": "dunn"})
            for name in [None, "none", "BH", "fdr_by", "fdr_tsbky", "fdr_gbs"]
        ),
    ],
)
def test_without_familywise_control_the_error_names_a_call_that_works(mistake, advice, mended):
    res = spaced("complete").blocks.fit(FORMULA, levels=[0, 1, 2], method="asymptotic")
    with pytest.raises(pnp.DesignError, match=advice):
        res.pairwise(**mistake).rank_intervals()
    assert res.pairwise(**mended).rank_intervals()["rank"].tolist() == [1, 2, 3]


@pytest.mark.parametrize("procedure", ["nemenyi", "dunn", "conover"])
def test_uneven_layouts_point_to_signed_ranks(procedure):
    gaps, repeats = spaced("incomplete").blocks, spaced("unbalanced").blocks
    with pytest.raises(pnp.DesignError, match=r"pairwise\('wilcoxon'\).*missing='lowest'"):
        gaps.fit(FORMULA, method="asymptotic").pairwise(procedure).rank_intervals()
    assert gaps.fit(FORMULA).pairwise("wilcoxon").rank_intervals()["rank"].tolist() == [1, 2, 3, 4]
    assert len(gaps.fit(FORMULA, missing="lowest").pairwise().rank_intervals()) == 4
    with pytest.raises(pnp.DesignError, match="aggregate='mean'"):
        repeats.fit(FORMULA, method="asymptotic").pairwise(procedure).rank_intervals()
    found = repeats.fit(FORMULA, aggregate="mean").pairwise("wilcoxon").rank_intervals()
    assert found["rank"].tolist() == [1, 2, 3]


def test_every_verdict_counts_whatever_the_spreads():
    # Eight of ten lie above all sixty others, and two below them.
    frame = pd.DataFrame(
        {"g": np.repeat(["wide", "a", "b"], [10, 30, 30]), "y": np.r_[-2:0, 70:78, 0:60:2, 1:60:2]}
    )
    pairs = frame.blocks.fit("y ~ g", method="asymptotic").pairwise()
    assert pairs.letters().to_dict() == {"a": "a", "b": "a", "wide": "b"}
    assert pairs.rank_intervals()[["lower", "upper"]].to_numpy().tolist() == [
        [1, 2],
        [1, 2],
        [3, 3],
    ]


def test_so_does_one_that_rests_on_the_pooled_variance_of_raw_scores():
    wide = np.random.default_rng(0).normal(size=(20, 6)) / 10
    wide[:, 0] = [5, -3] * 8 + [5] * 4
    res = long(wide).blocks.fit(FORMULA, ranking="none", method="asymptotic")
    assert res.pairwise().table["reject"].sum() == 5
    assert res.pairwise().rank_intervals()["lower"].tolist() == [6, 1, 1, 1, 1, 1]


def test_adjusted_means_rank_only_the_levels_that_each_group_has():
    cells = [("x", "a", 0), ("x", "b", 10), ("y", "c", 30), ("y", "d", 20), ("y", "e", 20)]
    rows = [(j, *cell[:2], cell[2] + (j + i) % 3) for j in range(6) for i, cell in enumerate(cells)]
    frame = pd.DataFrame(rows, columns=["rep", "group", "variety", "y"])
    anova = frame.blocks.np_anova("y ~ group / variety | rep", 1, method="asymptotic")
    found = anova.pairwise("variety", by="group").rank_intervals()
    assert found.index.tolist() == [cell[:2] for cell in cells]
    assert found.to_numpy().tolist() == [[1, 1, 1], [2, 2, 2], [3, 3, 3], [1, 1, 2], [1, 1, 2]]
    assert anova.pairwise("variety", by="group").plot("ranks").has_data()


def test_a_few_large_centres_are_sent_to_brunner_munzel():
    rng = np.random.default_rng(0)
    frame = pd.DataFrame({"centre": rng.integers(2, size=90), "arm": rng.integers(3, size=90)})
    res = frame.assign(y=10 * frame["arm"] + rng.random(90)).blocks.fit("y ~ arm | centre")
    with pytest.raises(pnp.DesignError, match=r"pairwise\('brunner-munzel'\)"):
        res.pairwise().rank_intervals()
    found = res.pairwise("brunner-munzel").rank_intervals()
    assert found["lower"].tolist() == found["upper"].tolist() == [1, 2, 3]
