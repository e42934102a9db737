"""The correction for small cells, against SciPy's tests on ranks and by listing every outcome."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import load
from tests.validation.factorial import Setting, errors
from tests.validation.harness import measure

DENTAL = "distance ~ sex * age | child"


def groups(*samples, **options):
    g = np.repeat(range(len(samples)), list(map(len, samples)))
    return pd.DataFrame({"g": g, "y": np.hstack(samples)}).blocks.factorial("y ~ g", **options)


def term_and_pair(*samples, **options):
    res = groups(*samples, **options)
    return res.table["pvalue"].iloc[0], res.pairwise("g").table["pvalue"].iloc[0]


def words(result):
    return " ".join(str(result).split())


@pytest.mark.parametrize("seed", range(8))
def test_a_pair_shows_the_weaker_of_brunner_munzel_and_the_t_test_on_ranks(seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(0.5, 1, 6), rng.normal(0, 1 + seed % 2, 25)
    pooled = stats.ttest_ind(*np.split(stats.rankdata(np.r_[x, y]), [6]))
    own = stats.brunnermunzel(y, x)
    weaker = max(own, pooled, key=lambda test: test.pvalue)
    res = groups(x, y, weighted=True)
    row = res.pairwise("g").table.iloc[0]
    assert [row["statistic"], row["pvalue"]] == pytest.approx(list(weaker))
    assert row["diff"] / row["std_err"] == pytest.approx(row["statistic"])
    assert 2 * stats.t.sf(abs(row["statistic"]), row["df"]) == pytest.approx(row["pvalue"])
    assert res.contrast([1, -1]).pvalue == pytest.approx(row["pvalue"])
    assert groups(x, y, correction=False).contrast([1, -1]).pvalue == pytest.approx(own.pvalue)


def test_a_term_shows_the_f_test_on_ranks_where_that_is_weaker():
    samples = [14.5, 15.5, 16.5, 17.5, 18.5], np.arange(20.0), np.arange(20.0) + 0.25
    expected = stats.f_oneway(*np.split(stats.rankdata(np.hstack(samples[:2])), [5]))
    row = groups(*samples[:2], weighted=True).table.iloc[0]
    assert row[["F", "df_denom", "pvalue"]].tolist() == pytest.approx(
        [expected[0], 23, expected[1]]
    )


@pytest.mark.slow
@pytest.mark.parametrize("m, n", [(3, 3), (3, 4), (3, 5), (4, 4)])
def test_the_exact_level_of_two_tiny_groups(m, n):
    every = set(range(m + n))
    splits = itertools.combinations(every, m)
    pvalues = np.array([term_and_pair(x, list(every - set(x))) for x in splits])
    assert (pvalues <= 0.05).mean(axis=0).max() <= 0.07
    assert (pvalues <= 0.01).mean(axis=0).max() <= 0.03


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting",
    [
        Setting((4,) * 6, 1, "normal"),
        Setting((5, 30), 4, "70% zeros", dropout=0.4),
        Setting((10, 60, 60), 1, "90% zeros", "far groups"),
    ],
    ids=str,
)
def test_the_level_where_the_published_formulas_reject_over_a_fifth(setting):
    found = measure((errors, setting), 300)
    assert found["families of pairs"]["worst"][0] <= 0.07 and found["effects"]["worst"][0] <= 0.08


@pytest.mark.parametrize("m, n", [(3, 3), (4, 4), (5, 30), (9, 9), (10, 10), (12, 40)])
@pytest.mark.parametrize("seed", range(2))
def test_more_separation_gives_no_larger_pvalue(m, n, seed):
    rng = np.random.default_rng(seed)
    x, y = rng.normal(size=m), rng.normal(size=n)
    crossings = np.sort(np.subtract.outer(y, x).ravel()) + 1e-9
    shifts = np.unique(np.r_[crossings[m * n // 2 :: max(m * n // 12, 1)], crossings[-4:]])
    pvalues = np.array([term_and_pair(x + shift, y) for shift in shifts])
    if m >= 10:  # the published test stands, and its df swing where p is below any exact test's
        assert pvalues[-1, 1] == pvalues[:, 1].min()
        pvalues = np.maximum(pvalues, 2.0 ** (1 - m - n))
    assert (np.diff(pvalues, axis=0) <= 1e-9 * pvalues[1:]).all()


@pytest.mark.parametrize("m, n", [(4, 4), (6, 6), (5, 30), (12, 12), (30, 30)])
def test_nor_does_it_for_yes_and_no(m, n):
    pvalues = np.array([term_and_pair(np.arange(m) < k, np.zeros(n)) for k in range(1, m + 1)])
    assert (np.diff(pvalues, axis=0) <= 1e-9 * pvalues[1:]).all() and pvalues[-1].max() < 0.1


@pytest.mark.parametrize("correction", [True, False])
@pytest.mark.parametrize("size, noise", [(6, 0), (6, 1), (12, 0), (12, 1)])
def test_cells_that_do_not_overlap_have_pvalues_and_intervals(size, noise, correction):
    res = groups(*(20 * g + noise * np.arange(size) for g in range(3)), correction=correction)
    effects, pairs = res.effects(), res.pairwise("g", p_adjust="bonferroni")
    assert (effects["upper"] - effects["lower"] > 0.01).all()
    assert 0 < res.table["pvalue"].iloc[0] < 0.001 and (pairs.table["pvalue"] > 0).all()
    assert (pairs.conf_int()["upper"] - pairs.table["diff"] > 0.03).all()
    assert ("stand-in" in words(pairs)) == ((size, noise) == (12, 1) or not correction)


def test_a_term_says_so_too_when_its_variance_is_a_stand_in():
    frame = pd.DataFrame({"s": np.arange(24) // 2, "v": np.arange(24) % 2, "y": np.arange(24)})
    res = frame.blocks.factorial("y ~ v | s")
    assert "stand-in" in words(res.report()) and "stand-in" in words(res.pairwise("v"))
    assert "stand-in" not in words(frame[:12].blocks.factorial("y ~ v | s"))


@pytest.mark.parametrize("n", [10, 40])
def test_an_event_that_was_never_seen_may_still_happen(n):
    """The effect is 3/4 less a quarter of its chance, which Clopper and Pearson bound."""
    lower = groups(np.ones(n), np.zeros(n)).conf_int()["lower"].iloc[0]
    assert lower <= 0.75 - (1 - 0.05 ** (1 / n)) / 4


def test_the_best_of_many_small_cells_has_an_interval_near_the_top():
    ends = groups(*(np.arange(4.0) + 1.1 * g for g in range(40))).conf_int()
    assert ends["lower"].iloc[-1] > 2 / 3 and ends["upper"].iloc[0] < 1 / 3


def test_in_large_cells_the_intervals_are_the_published_ones():
    samples = np.random.default_rng(0).normal([[0], [1], [3]], size=(3, 400))
    new, old = (groups(*samples, correction=c).conf_int() for c in (True, False))
    np.testing.assert_allclose(new, old, atol=3e-4)


def test_larger_cells_keep_the_published_tests_and_pairs():
    new, old = (load("dental_growth").blocks.factorial(DENTAL, correction=c) for c in (True, False))
    pd.testing.assert_frame_equal(new.table, old.table)
    for term, by in ("age", None), ("sex", "age"), ("age", "sex"):
        pairs = [res.pairwise(term, by, p_adjust="bonferroni") for res in (new, old)]
        pd.testing.assert_frame_equal(pairs[0].table, pairs[1].table)
        pd.testing.assert_frame_equal(pairs[0].conf_int(), pairs[1].conf_int())
    assert "Cautions" not in str(new) + str(old) and "pooled" not in new.report(section="methods")
    np.testing.assert_allclose(new.bse, new.effects()["std_err"])
    assert np.linalg.eigvalsh(new.cov_params()).min() > -1e-15


def test_only_the_uncorrected_analysis_is_cautioned():
    frame, formula = load("made_mixed"), "y ~ arm * visit | subject"
    new, old = (frame.blocks.factorial(formula, correction=c) for c in (True, False))
    for res in new, new.pairwise("visit"), new.contrast([1, -1, 0, 0, 0, 0]):
        assert "Cautions" not in str(res) and "pooled variance" in res.report(section="methods")
    for res in old, old.pairwise("visit"), old.contrast([1, -1, 0, 0, 0, 0]):
        assert "Use correction=True" in words(res) and "too small" in res.report()
    with pytest.raises((TypeError, ValueError), match="correction"):
        pnp.FactorialModel(formula, frame).fit("yes")


@pytest.mark.slow
def test_a_small_group_of_greater_spread_is_cautioned():
    rng = np.random.default_rng(0)

    def cautioned(spread, scale=np.positive):
        fits = (
            groups(scale(rng.normal(0, spread, 5)), scale(rng.normal(size=30))) for _ in range(60)
        )
        return np.mean(["more spread" in res.contrast([1, -1]).report() for res in fits])

    assert cautioned(4) > 0.7 and cautioned(1) < 0.04
    assert cautioned(1, lambda z: np.maximum(z - 0.5, 0)) < 0.06


@pytest.mark.parametrize("term", [None, "age", "age:sex"])
def test_describe(term):
    frame = load("dental_growth")
    res = frame.blocks.factorial(DENTAL)
    found = res.describe(term, 0.1)
    assert found.columns.tolist() == ["n", "median", "q1", "q3", "effect", "lower", "upper"]
    expected = frame.groupby(list(found.index.names), observed=True)["distance"].describe()
    np.testing.assert_allclose(found.iloc[:, :4], expected[["count", "50%", "25%", "75%"]])
    pd.testing.assert_frame_equal(found.iloc[:, 4:], res.effects(term, 0.1)[found.columns[4:]])


def test_large_data_take_another_route_to_the_same_covariance(monkeypatch):
    frame = load("dental_growth")
    expected = frame.blocks.factorial(DENTAL).cov_params()
    monkeypatch.setattr("pdnonpar._engine.relative_effects._MAX_TABLE", 0)
    np.testing.assert_allclose(frame.blocks.factorial(DENTAL).cov_params(), expected, atol=1e-15)


def test_long_work_shows_a_progress_bar(monkeypatch, capsys):
    monkeypatch.setattr("pdnonpar._engine.nulls.progress.DELAY_SECONDS", 0)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    load("dental_growth").blocks.factorial(DENTAL).conf_int()
    assert "Standard errors" in capsys.readouterr().err


def test_the_advice_for_simultaneous_intervals_works():
    res = load("dental_growth").blocks.factorial(DENTAL)
    with pytest.raises(pnp.DesignError, match="p_adjust='bonferroni' or 'sidak'") as caught:
        res.pairwise("age").conf_int()
    assert "nemenyi" not in str(caught.value)
    for p_adjust in "bonferroni", "sidak":
        pairs = res.pairwise("age", p_adjust=p_adjust)
        assert (pairs.conf_int()["upper"] < 0).equals(pairs.table["reject"])
