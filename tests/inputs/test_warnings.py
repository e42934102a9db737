"""Frames that would mislead get a warning, and simulated clean ones rarely do."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, load, long

QUICK = {"method": "asymptotic"}


def panel(seed=0):
    scores = np.random.default_rng(seed).integers(1, 10, (30, 4))
    return pd.DataFrame(scores, columns=["Cola", "Lime", "Plain", "Berry"])


def seeds(rng, shared):
    values = shared * rng.normal(size=(10, 4, 1)) + rng.normal(size=(10, 4, 5))
    return long(values.reshape(10, 20)).assign(treatment=lambda d: d["treatment"] // 5)


def test_repeats_get_a_note_and_a_warning_when_they_agree():
    rng = np.random.default_rng(0)
    assert "aggregate=" in str(seeds(rng, 0).blocks.fit(FORMULA, **QUICK))
    frame = seeds(rng, 2)
    for analysis in frame.blocks.fit, frame.blocks.np_anova:
        with pytest.warns(
            pnp.DesignWarning, match="varies with 'block'.*holds for these blocks.*aggregate="
        ):
            analysis(FORMULA, **QUICK)
    assert "aggregate=" in frame.blocks.fit_many(["y"], "treatment | block")["note"][0]


@pytest.mark.parametrize(
    "extra, reason",
    [
        (lambda d: 20 + d.index * 7 % 45, "another scale"),
        (lambda d: d.mean(axis=1).round(1), "mean"),
        (lambda d: d.sum(axis=1), "sum"),
    ],
)
def test_a_column_that_is_no_treatment(extra, reason):
    with pytest.warns(pnp.DesignWarning, match=f"'Wert'.*{reason}.*columns="):
        panel().assign(Wert=extra).blocks.fit_wide(**QUICK)


def test_a_very_strong_treatment_is_no_other_variable():
    doses = np.random.default_rng(0).lognormal(0, 0.3, (20, 4)) * [1, 1, 1.5, 100]
    assert pd.DataFrame(doses).blocks.fit_wide(**QUICK).nobs == 80


@pytest.mark.parametrize("names", [["patient", "doctor"], ["expert", "judge", "n"]])
def test_a_name_alone_is_no_evidence(names):
    ratings = np.random.default_rng(0).integers(1, 6, (40, len(names)))
    frame = pd.DataFrame(ratings, columns=names)
    assert frame.blocks.fit_wide(**QUICK).nobs == ratings.size
    with pytest.warns(pnp.DesignWarning, match=f"'{names[0]}' looks like an ID"):
        frame.assign(**{names[0]: np.cumsum(ratings[:, 0])}).blocks.fit_wide(**QUICK)


@pytest.mark.parametrize(
    "call, option",
    [
        (lambda b: b.fit(FORMULA, method="exact", n_resamples=99), "n_resamples"),
        (lambda b: b.fit(FORMULA, **QUICK).page(n_resamples=99), "n_resamples"),
        (lambda b: b.fit("y ~ treatment", missing="drop_blocks"), "drop_blocks"),
        (lambda b: b.design(FORMULA, ranking="quade", ascending=False), "ascending and ranking"),
        (lambda b: b.rank(FORMULA, levels=[2, 1, 0]), "levels"),
        (lambda b: b.runs_test("y ~ 1", method="exact", continuity=False), "continuity"),
        (lambda b: b.cmh("np.where(y > 0, 'a', 'b') ~ treatment", [1, 2, 4]), "treatment_scores"),
    ],
)
def test_an_option_without_effect_says_so(call, option):
    with pytest.warns(pnp.DesignWarning, match=f"{option}.* no effect"):
        call(long(np.random.default_rng(0).normal(size=(4, 3))).blocks)


@pytest.mark.parametrize(
    "call",
    [
        lambda b, **o: b.sign_test(FORMULA, **o),
        lambda b, **o: b.sign_test("y ~ 1", **o),
        lambda b, **o: b.signed_rank_test("y ~ 1", **o),
        lambda b, **o: b.rank_sum_test("y ~ treatment", **o),
        lambda b, **o: b.brunner_munzel_test("y ~ treatment", **o),
        lambda b, **o: b.median_test("y ~ treatment", **o),
        lambda b, alternative, **o: b.fit(FORMULA, **o).page(alternative),
        lambda b, alternative, **o: b.fit(FORMULA, **o).jonckheere(alternative),
    ],
)
def test_one_side_of_a_negated_response_gets_a_caution(call):
    blocks = long(np.random.default_rng(0).normal(size=(8, 2))).blocks
    for ascending, side in (False, "greater"), (True, "greater"), (False, "two-sided"):
        text = " ".join(str(call(blocks, ascending=ascending, alternative=side)).split())
        assert text.count("means smaller values") == (not ascending and side == "greater")


@pytest.mark.parametrize("how", ["mean", "sum"])
def test_a_row_of_totals(how):
    frame = panel()
    with pytest.warns(pnp.DesignWarning, match=f"row 'Alle' holds the {how}"):
        pd.concat([frame, frame.agg([how]).set_axis(["Alle"])]).blocks.fit_wide(**QUICK)


def test_independent_groups_side_by_side():
    groups = [np.random.default_rng(n).normal(size=n) for n in (8, 7, 6)]
    frame = pd.DataFrame(dict(zip("abc", map(pd.Series, groups), strict=True)))
    res = frame.blocks.fit_wide(paired=False, **QUICK)
    assert (res.nobs, res.pvalue) == (21, pytest.approx(stats.kruskal(*groups).pvalue))
    with pytest.warns(pnp.DesignWarning, match="end at different rows.*paired=False"):
        assert "matched" in str(frame.blocks.fit_wide(**QUICK))


def test_only_graded_columns_get_trends_unasked():
    frame = panel()
    res = frame.blocks.fit_wide(**QUICK)
    assert "quadratic" not in str(res.summary()) and res.plot().get_legend() is None
    assert len(res.components()) == 3
    weeks = frame.set_axis(["week1", "week2", "week4", "week10"], axis=1).blocks.fit_wide(**QUICK)
    for res in weeks, frame.blocks.fit_wide(levels=frame.columns, **QUICK):
        assert "quadratic" in str(res.summary())


@pytest.mark.parametrize("slip", ["anna", "Anna ", "Annna"])
def test_a_slip_among_the_blocks(slip):
    frame = long(panel()[:4]).assign(block=np.repeat(["Anna", "Ben", "Carl", "Dora"], 4))
    frame.loc[0, "block"] = slip
    with pytest.warns(pnp.DesignWarning, match=repr(slip)):
        frame.blocks.fit(FORMULA, **QUICK)


def clean_values(rng, b, t):
    """Block and treatment effects, on one of several scales."""
    latent = rng.normal(size=(b, t)) + rng.normal(size=(b, 1)) * rng.choice([0, 1, 3])
    latent += rng.normal(size=t) * rng.choice([0, 0.5, 2])
    scales = [
        latent,
        np.exp(latent).round(2),
        np.clip(np.rint(5 + 1.5 * latent), 1, 9),
        np.clip(np.rint(3 + latent), 1, 5),
        stats.rankdata(latent, axis=1),
        rng.poisson(np.exp(latent.clip(max=5))),
    ]
    return scales[rng.integers(len(scales))] * 1.0


def clean_wide(rng):
    values = clean_values(rng, rng.choice([4, 8, 15, 40]), rng.integers(3, 9))
    values[rng.random(values.shape) < rng.choice([0, 0, 0.05])] = np.nan
    pd.DataFrame(values).add_prefix("p").blocks.fit_wide(**QUICK)


def clean_repeats(rng):
    b, t, r = rng.choice([3, 8, 30]), rng.integers(2, 7), rng.integers(2, 6)
    latent = rng.normal(size=(b, t, r)) + rng.normal(size=(b, 1, 1))
    latent += rng.normal(size=(t, 1)) * rng.choice([0, 0.5, 2])
    values = [latent, np.exp(latent), np.clip(np.rint(3 + latent), 1, 5)][rng.integers(3)]
    frame = long(values.reshape(b, -1)).assign(treatment=lambda d: d["treatment"] // r)
    frame.blocks.fit(FORMULA, **QUICK)


def clean_names(rng):
    names = [
        "Anna",
        "Anne",
        "Ben",
        "Benno",
        "Carl",
        "Carla",
        "Dan",
        "Dana",
        "Eva",
        "Finn",
        "Jan",
        "Jana",
        "Lea",
        "Leo",
        "Mia",
        "Max",
    ]
    blocks = rng.choice([names, [f"plot {j}" for j in range(16)]])
    frame = long(rng.normal(size=(16, 4))).assign(block=np.repeat(blocks, 4))
    frame[rng.random(64) > 0.15].blocks.fit(FORMULA, **QUICK)


def clean_spreads(rng):
    b, t = rng.choice([6, 15, 60]), rng.integers(4, 9)
    draw = [rng.normal, rng.exponential, rng.uniform][rng.integers(3)]
    frame = long(draw(size=(b, t)) + rng.normal(size=t))
    frame[rng.random(b * t) > 0.15].blocks.np_anova(FORMULA, **QUICK)


def clean_checks(rng):
    """A variety trial with checks on several plots of each block, and a few lost plots."""
    b, t = rng.integers(2, 7), rng.integers(8, 30)
    plots = np.r_[np.arange(t), np.repeat(np.arange(rng.integers(1, 3)), rng.integers(1, 4))]
    frame = long(rng.normal(size=(b, len(plots))) + rng.normal(size=t)[plots])
    frame["treatment"] = [f"V{plots[i]}" for i in frame["treatment"]]
    frame["y"] = frame["y"].mask(rng.random(len(frame)) < rng.choice([0, 0.02]))
    frame.blocks.fit(FORMULA, **QUICK)


def clean_subjects(rng):
    """Three factors within subjects, who respond differently to the first."""
    n = rng.integers(5, 25)
    index = pd.MultiIndex.from_product(map(range, (n, 2, 2, 3)), names=[*"sabc"])
    y = rng.normal(size=(n, 2, 2, 3)) + rng.choice([1, 3]) * rng.normal(size=(n, 2, 1, 1))
    pd.DataFrame({"y": y.ravel()}, index).blocks.factorial("y ~ a * b * c | s")


def clean_counts(rng):
    """A table of counts by centre, arm and answer, with its empty cells left out."""
    arms = ["placebo", "drug", "drug 10", "drug 20"][: rng.integers(2, 5)]
    centres = ["North", "South", "Northeast", "Southeast", "West"][: rng.integers(2, 6)]
    index = pd.MultiIndex.from_product([centres, arms, range(rng.integers(2, 6))])
    frame = index.to_frame(index=False, name=["block", "treatment", "y"])
    frame["n"] = rng.poisson(rng.choice([2, 10]), len(frame))
    frame[frame["n"] > 0].blocks.cmh(FORMULA, freq_weights="n", **QUICK)


CLEAN = [
    clean_wide,
    clean_repeats,
    clean_names,
    clean_spreads,
    clean_checks,
    clean_subjects,
    clean_counts,
]


def false_alarms(analyse, count):
    rng, alarms = np.random.default_rng(0), []
    for _ in range(count):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            analyse(rng)
        alarms += [str(w.message) for w in caught if "constant" not in str(w.message)][:1]
    return alarms


@pytest.mark.slow
@pytest.mark.parametrize("analyse", CLEAN)
def test_false_alarms_are_rare(analyse):
    assert len(false_alarms(analyse, 300)) < 3


@pytest.mark.parametrize("slip", ["<b>II</b>", "II\tx", "two"])
def test_a_stray_block_is_traced_to_the_block_that_lacks_a_row(slip):
    frame = load("oats").astype({"block": str})
    frame.loc[frame.index[frame["block"] == "II"][0], "block"] = slip
    with pytest.warns(pnp.DesignWarning, match="a slip for 'II'"):
        frame.blocks.np_anova("yield ~ variety * nitrogen | block / variety")


def test_a_stray_dose_that_leaves_cells_empty():
    frame = load("oats").astype({"nitrogen": float})
    frame.loc[1, "nitrogen"] = 2.0
    with pytest.warns(pnp.DesignWarning, match="2.0 of 'nitrogen' has one observation"):
        frame.blocks.np_anova("yield ~ variety * nitrogen | block / variety")


def test_numbered_varieties_with_a_check_and_lost_plots_are_no_measurement():
    plots = [18, 6, 6, 6, 6, 6, 6, 5, 5, 5, 4, 4, 3, 2]
    frame = pd.DataFrame({"variety": np.repeat(7 * np.arange(14), plots)})
    frame["y"], frame["n"] = np.random.default_rng(0).normal(size=len(frame)), frame.index % 2
    table = frame.blocks.np_anova("y ~ n + variety", **QUICK).table
    assert table.loc[(1, "variety"), "df"] == 13
