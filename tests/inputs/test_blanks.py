"""Blanks that are results. Expected values: SciPy on frames filled with an extreme number."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, long

QUICK = {"method": "asymptotic"}
EXTREME = {"lowest": -99.0, "highest": 99.0}


def crashes(seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(15, 4)).round(1)
    values[rng.random((15, 4)) < [0.6, 0.1, 0, 0]] = np.nan
    return values


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize("missing", EXTREME)
def test_long_and_wide_frames_agree_with_filling(missing, ascending):
    values, options = crashes(), {"missing": missing, "ascending": ascending, **QUICK}
    filled = np.nan_to_num(values, nan=EXTREME[missing])
    ranks = stats.rankdata(filled if ascending else -filled, axis=1)
    expected, frame = stats.friedmanchisquare(*filled.T).statistic, long(values)
    for res in (
        frame.blocks.fit(FORMULA, **options),
        frame.dropna().blocks.friedman(FORMULA, **options),
        pd.DataFrame(values).blocks.fit_wide(**options),
    ):
        assert res.statistic == pytest.approx(expected) and res.design.n_dropped_rows == 0
        assert res.mean_ranks.tolist() == pytest.approx(ranks.mean(axis=0))
        assert f"{np.isnan(values).sum()} blank responses" in res.report()
    for rows in frame, frame.dropna():
        many = rows.blocks.fit_many(["y"], "treatment | block", **options)
        assert many["statistic"][0] == pytest.approx(expected)
        found = rows.blocks.rank(FORMULA, missing=missing, ascending=ascending)
        assert found.tolist() == ranks.ravel()[rows.index].tolist()


@pytest.mark.parametrize("how", ["mean", "median"])
def test_blanks_are_filled_before_repeats_are_merged(how):
    frame = pd.concat([long(crashes(seed)) for seed in range(3)])
    found = frame.blocks.fit(FORMULA, missing="lowest", aggregate=how, **QUICK)
    assert found.statistic == frame.fillna(-np.inf).blocks.fit(FORMULA, aggregate=how).statistic


@pytest.mark.parametrize(
    "store",
    [
        lambda y: y,
        lambda y: pd.to_timedelta(y + 5, unit="s"),
        lambda y: pd.Categorical(
            y.map("{:+.1f}".format, na_action="ignore"), ordered=True
        ).reorder_categories([f"{value:+.1f}" for value in np.unique(y.dropna())]),
    ],
)
def test_a_quartile_on_a_blank_is_missing(store):
    frame = long(crashes() + 0.0)
    table = frame.assign(y=store(frame["y"])).blocks.fit(FORMULA, missing="lowest").describe()
    assert table["q1"].isna().tolist() == [True, False, False, False]


def test_factorial_ranks_blanks_too():
    frame = long(crashes())
    found = frame.blocks.factorial(FORMULA, missing="highest").table
    pd.testing.assert_frame_equal(found, frame.fillna(99).blocks.factorial(FORMULA).table)


@pytest.mark.parametrize(
    "analyse",
    [
        lambda b: b.fit(FORMULA, missing="lowest", ranking="none"),
        lambda b: b.fit(FORMULA, missing="lowest", ranking="aligned"),
        lambda b: b.fit(FORMULA, missing="lowest", ranking="quade"),
        lambda b: b.np_anova(FORMULA, missing="lowest"),
        lambda b: b.cmh("I(y > 0) ~ treatment", missing="lowest"),
    ],
)
def test_arithmetic_on_blanks_is_refused(analyse):
    with pytest.raises(pnp.DesignError, match="blanks"):
        analyse(long(crashes()).blocks)


def ballots(rng, appeal, n_judges=60):
    ranks = stats.rankdata(-(rng.normal(size=(n_judges, len(appeal))) + appeal), axis=1)
    return pd.DataFrame(np.where(ranks <= 3, ranks, np.nan)).add_prefix("p")


def test_a_top_three_ballot_is_noticed_and_the_advice_works():
    frame = ballots(np.random.default_rng(0), np.linspace(0, 2, 7))
    with pytest.warns(pnp.DesignWarning, match="If 1 is best, missing='highest'"):
        frame.blocks.fit_wide(**QUICK)
    expected = stats.friedmanchisquare(*frame.fillna(4).to_numpy().T).pvalue
    assert frame.blocks.fit_wide(missing="highest", **QUICK).pvalue == pytest.approx(expected)


@pytest.mark.slow
def test_blocks_dealt_at_random_are_no_ballot(recwarn):
    rng = np.random.default_rng(0)
    for _ in range(100):
        ballots(rng, np.zeros(7)).rename_axis("judge").blocks.fit_wide(**QUICK)
    assert len(recwarn) <= 1


@pytest.mark.parametrize("term", ["after - before", "I(-before)", "I(1 / before)"])
def test_a_term_that_may_turn_the_blanks_round_is_refused(term):
    frame = pd.DataFrame({"before": [np.nan] * 6 + [1, 2, 3, 4], "after": np.arange(5.0, 15)})
    with pytest.raises(pnp.DesignError, match=r"cannot place the blanks.*time \| pair"):
        frame.blocks.sign_test(f"{term} ~ 1", missing="lowest")
    melted = frame.reset_index(names="pair").melt("pair", var_name="time", value_name="y")
    found = melted.blocks.sign_test("y ~ time | pair", missing="lowest")
    assert found.pvalue == pytest.approx(stats.binomtest(10, 10).pvalue)


def test_a_rising_term_keeps_the_blanks_at_their_end():
    values = crashes()
    found = long(values).blocks.fit("np.exp(y) ~ treatment | block", missing="highest", **QUICK)
    expected = stats.friedmanchisquare(*np.nan_to_num(values, nan=99).T)
    assert found.statistic == pytest.approx(expected.statistic)


@pytest.mark.parametrize("call, options", [("factorial", {}), ("np_anova", {"on": "ranks"})])
def test_absent_rows_are_not_taken_for_blanks_in_silence(call, options):
    frame = long(crashes())
    getattr(frame.blocks, call)(FORMULA, missing="lowest", **options)
    with pytest.warns(pnp.DesignWarning, match="only the blanks that have a row"):
        getattr(frame.dropna().blocks, call)(FORMULA, missing="lowest", **options)


def test_a_centre_without_one_arm_gets_no_patient_in_silence():
    frame = pd.DataFrame({"block": np.repeat([1, 2, 3], 6), "treatment": [0, 1] * 6 + [0] * 6})
    frame["y"] = np.random.default_rng(0).normal(size=18)
    with pytest.warns(pnp.DesignWarning, match="1 cell without a row.*subset="):
        frame.blocks.fit(FORMULA, missing="lowest")
    assert frame.blocks.fit(FORMULA, missing="lowest", subset=frame["block"] < 3).nobs == 12


def test_a_ballot_is_noticed_by_every_analysis():
    frame = long(ballots(np.random.default_rng(0), np.linspace(0, 2, 7)).to_numpy())
    assert "missing='highest'" in frame.blocks.fit_many(["y"], "treatment | block")["note"][0]
    for call, options in (frame.blocks.factorial, {}), (frame.blocks.np_anova, QUICK):
        with pytest.warns(pnp.DesignWarning) as caught:
            call(FORMULA, **options)
        assert any("missing='highest'" in str(each.message) for each in caught)
