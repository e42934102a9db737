"""Relative effects against R's nparLD and rankFD, SciPy, and their definitions by brute force."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.output.test_figures import assert_legible
from tests.support import all_printed, load

MIXED = "y ~ arm * visit | subject"
DENTAL = "distance ~ sex * age | child"


def with_dropouts():
    return load("made_mixed").query("not (visit == 3 and subject in [1, 2, 9, 10, 11])")


@pytest.mark.parametrize(
    "name, formula, weighted, fvalues, dfs, pvalues",
    [
        (
            "made_mixed",
            MIXED,
            False,
            "20.928472 10.551783 3.634282",
            "1 16.864532 1.894808 28.455146",
            "0.00027437 0.00045117 0.041452",
        ),
        (
            "made_mixed",
            MIXED,
            True,
            "21.745223 9.935967 3.283633",
            "1 16.996838 1.862777 28.467485",
            "0.00022308 0.00067568 0.055226",
        ),
        (
            "dropouts",
            MIXED,
            False,
            "18.107010 9.702026 3.327752",
            "1 16.941279 1.828856 26.453311",
            "0.055252",
        ),
        (
            "dental_growth",
            DENTAL,
            False,
            "8.665579 45.092100 1.593898",
            "1 17.005615 2.537572 57.829275",
            "0.20630",
        ),
        (
            "dental_growth",
            DENTAL,
            True,
            "8.797738 46.191394 1.872467",
            "1 17.572581 2.559140 57.940283",
            "0.15241",
        ),
        (
            "made_factorial",
            "y ~ a * b",
            False,
            "0.138308 0.459065 0.070918",
            "1 22.282457 1.799487 22.282457",
            "0.71348 0.61755 0.91569",
        ),
    ],
)
def test_reference_values(name, formula, weighted, fvalues, dfs, pvalues):
    frame = with_dropouts() if name == "dropouts" else load(name)
    table = pnp.FactorialModel.from_formula(formula, frame, weighted).fit(correction=False).table
    assert table["F"].tolist() == all_printed(fvalues)
    assert table[["df_num", "df_denom"]].to_numpy()[:2].ravel().tolist() == all_printed(dfs)
    assert table["pvalue"].tolist()[-len(pvalues.split()) :] == all_printed(pvalues)
    kinds = ["between", "within", "mixed"] if "|" in formula else ["between"] * 3
    assert table["kind"].tolist() == kinds


def test_reference_effects_and_pairs():
    res = load("made_mixed").blocks.factorial(MIXED, correction=False)
    assert res.params.tolist() == all_printed(
        "0.550545 0.273556 0.193892 0.706956 0.728908 0.546143"
    )
    first = res.effects().loc[("drug", 1), ["std_err", "lower", "upper"]]
    assert first.tolist() == all_printed("0.065980 0.405751 0.687251")
    pair = res.pairwise("arm").table.loc[0, ["diff", "std_err", "df"]]
    assert pair.tolist() == all_printed("-0.321338 0.057617 15.999191")
    same = res.contrast(np.repeat([1, -1], 3) / 3)
    assert [same.estimate, same.std_err, same.df] == pytest.approx(pair.tolist())
    assert same.conf_int() == pytest.approx(tuple(res.pairwise("arm").conf_int().iloc[0]))


def test_two_groups_are_brunner_and_munzels_test():
    frame = load("chocolate")
    expected = stats.brunnermunzel(
        *(g for _, g in frame.groupby("consumers", observed=True)["score"])
    )
    row = frame.blocks.factorial("score ~ consumers").pairwise("consumers").table.iloc[0]
    assert (-row["statistic"], row["pvalue"]) == pytest.approx(tuple(expected))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_three_factors_with_gaps_and_repeats_by_brute_force(seed, weighted):
    rng = np.random.default_rng(seed)
    index = pd.MultiIndex.from_product([range(14), range(2), range(3)], names=["s", "b", "c"])
    frame = index.to_frame(index=False).sample(110, replace=True, random_state=seed)
    frame = frame.assign(a=frame["s"] % 2, y=rng.integers(5, size=110) + frame["c"])
    res = frame.blocks.factorial("y ~ a * b * c | s", weighted, correction=False)
    cell, y = (6 * frame["a"] + 3 * frame["b"] + frame["c"]).to_numpy(), frame["y"].to_numpy()
    member = np.eye(12)[cell]
    n, m = member.sum(axis=0), frame.groupby(cell)["s"].nunique().to_numpy()
    f = (np.sign(y[:, None] - y) + 1) / 2 @ member / n
    pi = n / 110 if weighted else np.full(12, 1 / 12)
    p = f @ pi @ member / n
    k = (np.sqrt(m / (m - 1)) / n)[cell, None]
    own = member * (f @ pi - p[cell])[:, None] * k
    moves = own - pi[cell, None] * (f - (member.T @ f / n[:, None])[cell]) * k
    units = np.eye(14)[frame["s"]].T
    np.testing.assert_allclose(res.params, p)
    np.testing.assert_allclose(res.cov_params(), (units @ moves).T @ (units @ moves), atol=1e-14)
    t = np.kron(np.kron(np.eye(2) - 1 / 2, np.full((2, 2), 1 / 2)), np.eye(3) - 1 / 3)
    assert res.table.loc["a:c", "F"] == pytest.approx(p @ t @ p / np.square(units @ own @ t).sum())
    shuffled = frame.sample(frac=1, random_state=0).blocks.factorial(
        "y ~ a * b * c | s", weighted, correction=False
    )
    pd.testing.assert_frame_equal(shuffled.table, res.table)


@pytest.mark.slow
def test_comparisons_within_the_levels_of_another_factor():
    frame = load("made_mixed")
    res = frame.blocks.factorial(MIXED)
    found = res.pairwise("arm", by="visit", p_adjust="bonferroni")
    table, effects = found.table, res.params.unstack()
    assert table["visit"].tolist() == [1, 2, 3] and set(table["group1"]) == {"drug"}
    np.testing.assert_allclose(table["diff"], effects.loc["drug"] - effects.loc["placebo"])
    np.testing.assert_allclose(table["pvalue"], np.minimum(3 * table["pvalue_unadjusted"], 1))
    assert found.letters().tolist() == ["a", "a", "a", "b", "a", "b"]
    assert found.matrix().loc[(2, "drug"), (2, "placebo")] == table["pvalue"][1]
    assert (found.conf_int()["upper"] < 0).equals(table["reject"])
    assert "placebo was higher than drug at visit 2" in found.report() and "at visit" in str(found)
    drug, placebo = (g for _, g in frame.query("visit == 2").groupby("arm")["y"])
    share = stats.mannwhitneyu(drug, placebo).statistic / len(drug) / len(placebo)
    assert found.effect_sizes().loc[1, "superiority"] == pytest.approx(share)
    against = res.pairwise("visit", "arm", control=1)
    wide = frame.query("arm == 'drug'").pivot(index="subject", columns="visit", values="y")
    assert against.effect_sizes().loc[1, "n_lower"] == (wide[3] < wide[1]).sum()
    assert len(res.pairwise("arm:visit", control=("drug", 1)).table) == 5
    with pytest.raises(pnp.DesignError, match="by="):
        res.pairwise("arm").effect_sizes()
    for pairs in found, against:
        for kind in "diagram", "matrix", "box":
            pairs.plot(kind).figure.canvas.draw()


def test_trends_are_contrasts():
    res = load("dental_growth").blocks.factorial(DENTAL)
    trends = res.components("age", by="sex")
    linear = res.contrast(np.r_[0, 0, 0, 0, -3, -1, 1, 3] / np.sqrt(20))
    assert trends.loc[("girl", "linear"), ["estimate", "pvalue"]].tolist() == pytest.approx(
        [linear.estimate, linear.pvalue]
    )
    overall = res.components("age", degree=3, scores="values")["estimate"]
    assert (overall**2).sum() == pytest.approx(4 * res.effects("age")["effect"].var(ddof=0))


def test_data_options():
    frame = with_dropouts()
    whole = frame[frame.groupby("subject")["y"].transform("size") == 3]
    found = frame.blocks.factorial(MIXED, missing="drop_blocks")
    pd.testing.assert_frame_equal(found.table, whole.blocks.factorial(MIXED).table)
    assert "left out 10 observations" in found.report()
    words = frame.assign(y=pd.Categorical(frame["y"].map("w{:02.0f}".format), ordered=True))
    res, plain = words.blocks.factorial(MIXED, ascending=False), frame.blocks.factorial(MIXED)
    np.testing.assert_allclose(res.params, 1 - plain.params)
    assert res.effects()["median"].iloc[0].startswith("w")
    assert str(pickle.loads(pickle.dumps(res))) == str(res)
    assert max(map(len, str(res).splitlines())) < 80


@pytest.mark.parametrize(
    "query, formula, message",
    [
        ("arm != 'drug' or visit != 2", MIXED, "empty cell: arm='drug' with visit=2"),
        ("arm != 'drug' or visit != 2 or subject == 1", MIXED, "single unit.*'drug' with visit=2"),
        ("y == y", "y ~ arm + visit | subject", r"arm \* visit"),
        ("y == y", "y ~ arm:visit | subject", r"arm \* visit"),
        ("y == y", "y ~ visit | arm / subject", "np_anova"),
        ("y == y", "visit ~ arm * subject * y", "the limit is 256"),
        ("arm == 'drug'", MIXED, "only one level"),
    ],
)
def test_refusals(query, formula, message):
    with pytest.raises((pnp.DesignError, pnp.FormulaError), match=message):
        load("made_mixed").query(query).blocks.factorial(formula)


def test_labels_that_do_not_name_the_units():
    frame = load("dental_growth")
    restarted = frame.assign(child=frame["child"].str[1:].astype(int))
    text = " ".join(str(restarted.blocks.factorial(DENTAL)).split())
    assert "16 units of child were observed in 6.75 of the 8" in text and "'| sex:child'" in text
    mended = restarted.blocks.factorial("distance ~ sex * age | sex:child")
    pd.testing.assert_frame_equal(mended.table, frame.blocks.factorial(DENTAL).table)
    assert "Each of 27 units of child was observed in 4 of the 8 cells" in str(mended).replace(
        "sex:child", "child"
    )
    frame.loc[0, "sex"] = "girl"
    with pytest.warns(pnp.DesignWarning, match="only 1 of 27: 'M01'"):
        frame.blocks.factorial(DENTAL)


@pytest.mark.parametrize("terms", ["arm * visit", "arm + visit", "arm", "arm:visit"])
def test_the_errors_of_fit_give_a_call_that_works(terms):
    df = load("made_mixed")
    with pytest.raises(ValueError, match="factorial") as caught:
        df.blocks.fit(f"y ~ {terms} | subject")
    formula = str(caught.value).split('df.blocks.factorial("')[1].split('"')[0]
    assert df.blocks.factorial(formula).table.loc["arm", "kind"] == "between"


@pytest.mark.parametrize("width", [3.4, 7])
def test_the_interaction_plot(width, monkeypatch):
    res = load("dental_growth").blocks.factorial(DENTAL)
    ax = res.plot(ax=plt.subplots(figsize=(width, 2.8))[1])
    assert "girl" in assert_legible(ax, monkeypatch) and ax.get_xlabel() == "age"
    ends = np.vstack([np.array(bars.get_segments())[:, :, 1] for bars in ax.collections])
    np.testing.assert_allclose(ends, res.conf_int())


@pytest.mark.slow
def test_intervals_cover_an_effect_near_the_end_of_its_range():
    rng, shifts, cell = np.random.default_rng(0), np.array([0, 0.5, 1, 3]), np.repeat(range(4), 15)
    truth = stats.norm.cdf((3 - shifts) / np.sqrt(2)).mean()
    frames = (pd.DataFrame({"g": cell, "y": rng.normal(shifts[cell])}) for _ in range(300))
    lower, upper = np.transpose([f.blocks.factorial("y ~ g").conf_int().iloc[3] for f in frames])
    assert np.mean((lower <= truth) & (truth <= upper)) >= 0.92


def test_a_cell_thinned_by_dropouts_is_corrected():
    index = pd.MultiIndex.from_product([range(40), range(3)], names=["subject", "visit"])
    frame = index.to_frame(index=False).eval("arm = subject % 2")
    frame["y"] = np.random.default_rng(0).random(120) + frame["subject"] % 5
    assert "smallest" not in frame.blocks.factorial(MIXED).report(section="methods")
    thinned = frame.query("visit < 2 or subject < 14").blocks.factorial(MIXED)
    assert "smallest cell has 7 units" in thinned.report(section="methods")
    assert all("left out 26 observations" in t for t in (str(thinned), thinned.report()))


def test_groups_that_lie_apart_are_declared_different_within_the_possible_range():
    frame = pd.DataFrame({"g": np.repeat(range(4), 6), "y": np.arange(24.0)})
    found = frame.blocks.factorial("y ~ g").pairwise("g", p_adjust="bonferroni")
    assert found.table["reject"].all()
    assert found.conf_int()["lower"].min() == pytest.approx(1 / 8 - 7 / 8)
    frame.loc[[5, 6], "y"] = 6, 5
    text = " ".join(str(frame.blocks.factorial("y ~ g").pairwise("g")).split())
    assert "smaller than an exact test" in text
