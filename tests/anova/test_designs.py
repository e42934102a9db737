"""Classical designs. Expected values: plain projections written here, and R's aov and car."""

import itertools
import pickle
import re

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from tests.support import all_printed, load, printed

F = {"orders": 1, "method": "asymptotic"}
WITHIN = "y ~ arm * a * b | subject / (a * b)"
STRIP = "y ~ a * b | rep / (a + b)"


def grid(seed=0, **sizes):
    frame = pd.DataFrame(itertools.product(*map(range, sizes.values())), columns=list(sizes))
    rng = np.random.default_rng(seed)
    return frame.assign(y=rng.normal(size=len(frame))).sample(frac=1, random_state=seed)


def added_projections(frame, terms):
    """What each term adds to those before it."""
    columns, last = np.ones((len(frame), 1)), np.full((len(frame),) * 2, 1 / len(frame))
    for term in terms:
        codes = frame.groupby(term.split(":")).ngroup()
        columns = np.hstack([columns, np.eye(codes.max() + 1)[codes]])
        whole = columns @ np.linalg.pinv(columns, 1e-10)
        yield term, whole - last
        last = whole


def aov(frame, terms, strata):
    """F and both df of each term, in the lowest stratum that has any of it."""
    y, rows = frame["y"].to_numpy(), {}
    treatments = dict(added_projections(frame, terms))
    for _, stratum in added_projections(frame.assign(unit=range(len(y))), [*strata, "unit"]):
        parts = {term: stratum @ projection for term, projection in treatments.items()}
        error = stratum - sum(parts.values())
        for term, part in parts.items():
            if df := round(np.trace(part)):
                df_resid = round(np.trace(error))
                rows[term] = (y @ part @ y / df) / (y @ error @ y / df_resid), df, df_resid
    return rows


def assert_equals_aov(frame, formula, strata):
    table = frame.blocks.np_anova(formula, **F).table.loc[1]
    terms = [term for term in table.index if set(term.split(":")) <= set("abcg")]
    for term, row in aov(frame, terms, strata.split()).items():
        assert tuple(table.loc[term, ["F", "df", "df_resid"]]) == pytest.approx(row, rel=1e-8)
        assert table.loc[term, "pvalue"] == pytest.approx(stats.f.sf(*row), rel=1e-8)


DESIGNS = [
    ("r / a / b", "r r:a r:a:b"),
    ("r / (a * b)", "r r:a r:b r:a:b"),
    ("r / a / (b + c)", "r r:a r:a:b r:a:c"),
    ("r / (a + b / c)", "r r:a r:b r:b:c"),
    ("r / (a * b * c)", "r r:a r:b r:c r:a:b r:a:c r:b:c"),
    ("r / (a + b + c)", "r r:a r:b r:c"),
    ("r:a + r + r:b:c", "r r:a r:b:c"),
]


@pytest.mark.filterwarnings("ignore:.*pooled error")
@pytest.mark.parametrize("blocks, strata", DESIGNS)
@pytest.mark.parametrize("terms", ["a * b * c", "g * a * b * c", "a + b * c"])
def test_balanced_designs_equal_plain_projections(blocks, strata, terms):
    frame = grid(r=4, a=2, b=3, c=2).assign(g=lambda d: d["r"] % 2)
    assert_equals_aov(frame, f"y ~ {terms} | {blocks}", strata)


def test_varieties_for_sites_like_these_and_crossed_subjects_and_items():
    assert_equals_aov(grid(s=4, r=2, a=5), "y ~ a | s / (r + a)", "s s:r s:a")
    frame = grid(s=6, i=4).assign(a=lambda d: d["s"] % 2, b=lambda d: d["i"] % 2)
    assert_equals_aov(frame, "y ~ a * b | s + i", "s i")


def test_a_latin_square_of_split_plots():
    frame = grid(i=4, j=4, b=2).assign(a=lambda d: (d["i"] + d["j"]) % 4)
    assert_equals_aov(frame, "y ~ a * b | i * j", "i j i:j")


@pytest.mark.parametrize("levels", [2, 3])
@pytest.mark.parametrize("blocks, strata", [("r:h", "r:h"), ("r / h", "r r:h")])
def test_confounded_factorials(levels, blocks, strata):
    frame = grid(r=3, a=levels, b=levels, c=levels).eval(f"h = (a + b + c) % {levels}")
    assert_equals_aov(frame, f"y ~ a * b * c | {blocks}", strata)
    res = frame.blocks.np_anova(f"y ~ a * b * c | {blocks}", 1)
    assert ("varies only between blocks" in res.report()) == (levels == 3)
    if blocks == "r / h":
        assert res.table.loc[(1, "r:h"), "df"] == 2 * (levels - 1)


@pytest.mark.parametrize(
    "name, formula, fvalues, df, df_resid",
    [
        (
            "made_within",
            WITHIN,
            "0.282134 0.003181 18.834746 0.207533 0.402542 0.160138 1.185522",
            [1, 1, 2, 1, 2, 2, 2],
            [10, 10, 20, 10, 20, 20, 20],
        ),
        ("made_strip", STRIP, "9.982405 0.403948 0.649503", [2, 3, 6], [4, 6, 12]),
        ("made_control", "y ~ product / variety | rep", "9.1108 2.2692", [2, 4], [18] * 2),
        ("made_control", "y ~ product * dose | rep", "2.6668 0.8603 3.6780", [1, 2, 2], [18] * 3),
    ],
)
def test_values_from_r(name, formula, fvalues, df, df_resid):
    res = pickle.loads(pickle.dumps(load(name).blocks.np_anova(formula)))
    table = res.table.loc[1].iloc[: len(df)]
    assert table["F"].tolist() == all_printed(fvalues)
    assert table["df"].tolist() == df and table["df_resid"].tolist() == df_resid
    assert str(res) and res.report()


def test_the_sums_of_squares_of_a_strip_plot_add_up():
    frame = load("made_strip")
    res = frame.blocks.np_anova(STRIP, **F)
    table = res.table.loc[1]
    row = table.loc["a:b"]
    residual = row["sum_sq"] / row["df"] / row["F"] * row["df_resid"]
    assert table["sum_sq"].sum() + residual == pytest.approx(len(frame))
    assert np.isnan(table.loc["rep", "pvalue"]) and "no test for 'rep'" in str(res)


def extra_f(frame, reduced, full):
    return (
        smf.ols(f"y ~ {full}", frame).fit().compare_f_test(smf.ols(f"y ~ {reduced}", frame).fit())
    )


@pytest.mark.filterwarnings("ignore:The design matrix is rank-deficient")
def test_rows_and_columns_within_replicates_may_be_unbalanced():
    frame = grid(r=3, i=3, j=4).sort_index()
    rng = np.random.default_rng(0)
    frame = frame.assign(a=np.hstack([rng.permutation(12) for _ in range(3)])).drop(index=[4, 20])
    table = frame.blocks.np_anova("y ~ a | r / (i + j)", **F).table.loc[1]
    parts = {"a": "C(a)", "r:i": "C(r):C(i)", "r:j": "C(r):C(j)"}
    for name in parts:
        others = " + ".join(text for other, text in parts.items() if other != name)
        expected = extra_f(frame, others, " + ".join(parts.values()))
        assert tuple(table.loc[name, ["F", "pvalue", "df"]]) == pytest.approx(expected)


@pytest.mark.parametrize("typ", [2, 3])
@pytest.mark.parametrize("blocks", ["r", "r / g"])
@pytest.mark.filterwarnings("ignore:.*pooled error")
def test_the_numbering_of_nested_varieties_does_not_matter(typ, blocks):
    frame = grid(r=3, g=3, v=3, b=2).drop(index=7)
    formula = f"y ~ g / v * b | {blocks}"
    expected = frame.blocks.np_anova(formula, typ=typ, **F).table
    found = frame.eval("v = 3 * g + v").blocks.np_anova(formula, typ=typ, **F).table
    pd.testing.assert_frame_equal(found, expected)


def test_groups_of_unequal_numbers_of_varieties_on_whole_plots():
    frame = grid(r=3, b=7).assign(a=lambda d: d["b"].map(dict(enumerate("ppqqqqz"))))
    table = frame.blocks.np_anova("y ~ a / b | r / a", **F).table.loc[1]
    expected = aov(frame, ["a", "a:b"], ["r", "r:a"])["a:b"]
    assert tuple(table.loc["a:b", ["F", "df", "df_resid"]]) == pytest.approx(expected)
    with pytest.raises(pnp.DesignError, match="group / variety"):
        frame.blocks.np_anova("y ~ a * b | r")


def test_an_interaction_that_an_empty_cell_leaves_nothing_of():
    frame = grid(r=4, a=2, b=2).query("a + b < 2")
    res = frame.blocks.np_anova("y ~ a * b", **F)
    assert res.table["df"].tolist() == [1, 1, 0] and "Nothing of a:b" in str(res)
    assert res.table["F"].iloc[0] == pytest.approx(extra_f(frame, "b", "a + b")[0])
    with pytest.raises(pnp.DesignError, match="1 empty cell: a=1 with b=1.*typ=2"):
        frame.blocks.np_anova("y ~ a * b", typ=3)


@pytest.mark.parametrize("blank", [True, False])
def test_a_gap_in_crossed_strata_is_named_and_the_advice_works(blank):
    whole = load("made_within")
    frame = whole.assign(y=whole["y"].mask(whole.index == 0)) if blank else whole.drop(index=0)
    with pytest.raises(pnp.DesignError, match="1 gap: subject:. '1:.*drop_blocks") as caught:
        frame.blocks.np_anova(WITHIN)
    expected = whole.query("subject > 1").blocks.np_anova(WITHIN, **F).table
    found = frame.blocks.np_anova(WITHIN, missing="drop_blocks", **F)
    pd.testing.assert_frame_equal(found.table, expected)
    call = re.search(r"df\.blocks.*\)", str(caught.value))[0]
    assert len(eval(call, {"df": frame}).table) == 7


@pytest.mark.parametrize("lost", ["s + r + a > 0", "s + r > 0", "s + a > 0"])
def test_unbalanced_sites_are_sent_to_their_means(lost):
    frame = grid(s=4, r=3, a=5).query(lost)
    with pytest.raises(pnp.DesignError, match="need balance") as caught:
        frame.blocks.np_anova("y ~ a | s / (r + a)")
    found = eval(re.search(r"df\.blocks.*\)", str(caught.value))[0], {"df": frame})
    means = frame.groupby(["s", "a"], as_index=False)["y"].mean()
    assert found.table["F"].iloc[0] == pytest.approx(extra_f(means, "C(s)", "C(s) + C(a)")[0])
    kept = frame.blocks.np_anova("y ~ a | s / (r + a)", missing="drop_blocks")
    assert kept.nobs == 45


def test_repeats_in_crossed_strata():
    frame = load("made_strip")
    twice = pd.concat([frame, frame.iloc[:1]])
    with pytest.raises(pnp.DesignError, match="2 observations.*aggregate='mean'"):
        twice.blocks.np_anova(STRIP)
    expected = frame.blocks.np_anova(STRIP, **F).table
    pd.testing.assert_frame_equal(
        twice.blocks.np_anova(STRIP, aggregate="mean", **F).table, expected
    )
    found = twice.blocks.np_anova("y ~ a * b | rep / (a * b)", **F).table
    assert found["F"].iloc[:3].tolist() == pytest.approx(expected["F"].iloc[:3].tolist())


@pytest.mark.parametrize("terms", ["a * b", "arm * a * b"])
def test_a_missing_parent_is_asked_for(terms):
    frame = load("made_within")
    with pytest.raises(pnp.DesignError, match="common parent") as caught:
        frame.blocks.np_anova(f"y ~ {terms} | subject:a + subject:b")
    found = eval(re.search(r"df\.blocks.*\)", str(caught.value))[0], {"df": frame})
    expected = aov(
        frame, found.table.index.unique("term")[:-3], ["subject", "subject:a", "subject:b"]
    )
    assert found.table.loc[(1, "b"), "F"] == pytest.approx(expected["b"][0])


def test_sites_crossed_with_years_are_sent_to_their_combinations():
    frame = grid(s=3, t=2, r=2, a=4)
    with pytest.raises(pnp.DesignError, match="No one stratum") as caught:
        frame.blocks.np_anova("y ~ a | s * t + s:a + t:a")
    found = eval(re.search(r"df\.blocks.*\)", str(caught.value))[0], {"df": frame})
    means = frame.groupby(["s", "t", "a"], as_index=False)["y"].mean()
    expected = extra_f(means, "C(s):C(t)", "C(s):C(t) + C(a)")[0]
    assert found.table["F"].iloc[0] == pytest.approx(expected)


def test_a_lost_subplot_in_crossed_strata_is_not_taken_for_a_repeat():
    frame, formula = grid(rep=4, a=3, b=2, c=2), "y ~ a * b * c | rep / (a + b)"
    lost = frame.query("rep + a + b + c > 0")
    with pytest.raises(pnp.DesignError, match="missing='drop_blocks'"):
        lost.blocks.np_anova(formula)
    found = lost.blocks.np_anova(formula, missing="drop_blocks", **F).table
    pd.testing.assert_frame_equal(found, frame.query("rep > 0").blocks.np_anova(formula, **F).table)


def test_a_treatment_that_is_a_block_term_points_to_the_units_within_it():
    frame = grid(g=3, r=2, a=4)
    with pytest.raises(pnp.FormulaError, match=r'\| g:r"'):
        frame.blocks.np_anova("y ~ g * a | g / r")
    assert_equals_aov(frame, "y ~ g * a | g:r", "g:r")


def test_a_block_term_that_singles_out_each_row_is_the_residual():
    frame = grid(r=4, a=2, b=3).assign(plot=range(24))
    expected = frame.blocks.np_anova("y ~ a * b | r / a").table
    pd.testing.assert_frame_equal(frame.blocks.np_anova("y ~ a * b | r / a / b").table, expected)
    with pytest.warns(pnp.DesignWarning, match="single observation"):
        alone = frame.blocks.np_anova("y ~ b | plot")
    pd.testing.assert_frame_equal(alone.table, frame.blocks.np_anova("y ~ b").table)


def test_one_pooled_error_is_stated_and_doubted_when_subjects_respond_differently():
    frame = grid(s=10, a=2, b=3)
    assert "'| s / (a * b)'" in " ".join(str(frame.blocks.np_anova("y ~ a * b | s")).split())
    frame["y"] += 2 * frame["a"] * frame["s"]
    with pytest.warns(pnp.DesignWarning, match=r"effect of a varies with s.*s / \(a \* b\)"):
        res = frame.blocks.np_anova("y ~ a * b | s")
    assert res.table.loc[(1, "a"), "df_resid"] == 45


def test_tests_within_sites_say_that_they_are_about_those_sites():
    frame = grid(s=3, r=2, a=4)
    for blocks in "s / r", "s:r":
        text = " ".join(str(frame.blocks.np_anova(f"y ~ a | {blocks}")).split())
        assert "these levels of 's' only" in text and "write '| s / r + s:a'" in text
        # The advised test is that of the sites' means, by statsmodels.
        advised = frame.blocks.np_anova("y ~ a | s / r + s:a").table.loc[(1, "a")]
        means = frame.groupby(["s", "a"], as_index=False)["y"].mean()
        assert advised["F"] == pytest.approx(extra_f(means, "C(s)", "C(s) + C(a)")[0])


def test_a_rank_model_of_sites_offers_both_questions():
    frame = grid(s=5, r=2, a=4)
    with pytest.raises(pnp.FormulaError) as caught:
        frame.blocks.fit("y ~ a | s / r")
    calls = re.findall(r"df\.blocks.*?\)", str(caught.value))
    these, *others = (eval(call, {"df": frame}) for call in calls)
    assert these.design.n_blocks == 10 and [res.nobs for res in others] == [40, 40]
    assert sorted(res.table.loc[(1, "a"), "df_resid"] for res in others) == [12, 27]


def test_blocks_of_an_unbalanced_split_plot_are_tested_on_the_adjusted_whole_plots():
    frame = grid(r=5, a=3, b=3).query("r + a > 0").iloc[6:].eval("y = y + 5 * b + a")
    formula = "y ~ 0 + C(r * 3 + a) + C(b, Sum)"
    plots = smf.ols(formula, frame).fit().params.filter(like="r * 3").to_numpy()
    means = frame[["r", "a"]].drop_duplicates().sort_values(["r", "a"]).assign(y=plots)
    row = frame.blocks.np_anova("y ~ a + b | r / a", **F).table.loc[1, "r"]
    assert row["F"] == pytest.approx(extra_f(means, "C(a)", "C(a) + C(r)")[0])


def test_permutation_moves_whole_strips():
    frame = grid(r=2, a=2, b=3, seed=3).sort_index()
    y = frame["y"].to_numpy().reshape(2, 2, 3)
    y = y - y.mean(1, keepdims=True)
    y -= y.mean(2, keepdims=True)
    moves = itertools.product(itertools.permutations(range(2)), itertools.permutations(range(3)))
    squares = np.array([((y[0] + y[1][np.ix_(*move)]) ** 2).sum() for move in moves])
    table = frame.blocks.np_anova("y ~ a * b | r / (a + b)", 1, method="permutation", rng=0).table
    row = table.loc[1, "a:b"]
    assert row["pvalue"] == pytest.approx(np.mean(squares >= squares[0] - 1e-9), abs=0.02)


def test_permutation_within_subjects_agrees_with_f_on_normal_data():
    frame, formula = grid(s=20, a=2, b=3, c=2), "y ~ a * b * c | s / (a * b * c)"
    found = frame.blocks.np_anova(formula, 1, method="permutation", rng=0, n_resamples=2000).table
    expected = frame.blocks.np_anova(formula, **F).table
    assert found["pvalue"].iloc[:7].tolist() == pytest.approx(
        expected["pvalue"].iloc[:7].tolist(), abs=0.05
    )


def test_ranks_within_subjects_have_the_same_strata():
    frame, formula = load("made_within"), "y ~ a * b | subject / (a * b)"
    ranked = frame.assign(y=frame.groupby("subject")["y"].rank()).blocks.np_anova(formula, **F)
    found = frame.blocks.np_anova(formula, on="ranks", **F)
    pd.testing.assert_frame_equal(found.table, ranked.table)


def test_an_interaction_of_ranks_gets_a_caution_beside_two_main_effects():
    frame = grid(r=6, a=2, b=3)
    for effect, expected in ("9 * a + 9 * b", True), ("9 * a", False):
        res = frame.eval(f"y = y + {effect}").blocks.np_anova("y ~ a * b", on="ranks")
        assert ("turn two main effects" in res.report()) == expected


def test_aligned_ranks_in_a_latin_square():
    frame, formula = load("made_latin"), "y ~ treatment | row + column"
    table = frame.blocks.np_anova(formula, on="aligned").table.loc[1]
    assert table.loc["treatment", ["F", "pvalue"]].tolist() == all_printed("2.9417 0.06578")
    assert table["pvalue"].isna().tolist() == [False, True, True]
    frame = frame.drop(index=3)
    ranks = smf.ols("y ~ C(row) + C(column)", frame).fit().resid.round(9).rank()
    expected = extra_f(
        frame.assign(y=ranks), "C(row) + C(column)", "C(row) + C(column) + treatment"
    )
    assert frame.blocks.np_anova(formula, on="aligned").table["F"].iloc[0] == pytest.approx(
        expected[0]
    )


def test_aligned_values_that_agree_but_for_rounding_are_tied():
    frame = grid(i=5, j=5).eval("a = (i + j) % 5").assign(y=lambda d: d["y"].round())
    expected = frame.blocks.np_anova("y ~ a | i + j", on="aligned").table
    found = frame.eval("y = 1000.1 + y / 10 + 0.7 * i").blocks.np_anova(
        "y ~ a | i + j", on="aligned"
    )
    pd.testing.assert_frame_equal(found.table, expected)


def test_what_aligned_ranks_cannot_do():
    square = grid(i=3, j=3).eval("a = (i + j) % 3").eval("y = y + 100 * a")
    res = square.blocks.np_anova("y ~ a | i + j", on="aligned", method="asymptotic")
    assert res.table["pvalue"].iloc[0] == printed("0.1000") and "never" in res.report()
    assert square.blocks.np_anova("y ~ a | i + j", on="aligned").table["pvalue"].iloc[0] > 0.1
    frame = grid(r=4, a=2, b=2)
    with pytest.raises(pnp.DesignError, match="one treatment term.*a:b"):
        frame.blocks.np_anova("y ~ a * b | r", on="aligned")
    assert frame.blocks.np_anova("y ~ a:b | r", on="aligned").table["df"].iloc[0] == 3
    with pytest.raises(pnp.DesignError, match="does not vary within"):
        frame.blocks.np_anova("y ~ a | r / a", on="aligned")
