"""The rank ANCOVA, against Quade's example, and least squares and listing in NumPy."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, KINDS, Oracle, all_printed, design, formula, printed, tail
from tests.validation.covariates import shifted
from tests.validation.harness import measure

pytestmark = pytest.mark.filterwarnings("ignore:.*too near zero")


@pytest.fixture
def quade():
    """The example of D. Quade, Journal of the American Statistical Association 62 (1967)."""
    return pd.DataFrame(
        {
            "group": [1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 3, 3, 3, 3, 3],
            "y": [16, 60, 82, 126, 137, 44, 67, 87, 100, 142, 17, 28, 105, 149, 160],
            "x1": [26, 10, 42, 49, 55, 21, 28, 5, 12, 58, 1, 19, 41, 48, 35],
            "x2": [12, 21, 24, 29, 34, 17, 2, 40, 38, 36, 8, 1, 9, 28, 16],
        }
    )


def with_covariates(kind, seed, levels=None, copies=1):
    frame, rng = design(kind, seed, levels, copies), np.random.default_rng(seed + 100)
    return frame.assign(x=frame["y"] + rng.normal(size=len(frame)), z=rng.random(len(frame)) < 0.5)


def test_quades_example(quade):
    res = quade.blocks.fit("y ~ group", covariates=["x1", "x2"], method="exact")
    assert res.test == "Rank ANCOVA" and res.tests.loc["F", "df_denom"] == 12
    assert [res.statistic, res.fvalue, res.pvalue] == all_printed("6.172186 4.73096 0.017316")
    assert res.params.tolist() == all_printed("-2.108 -0.256 2.364")
    plain = quade.blocks.fit("y ~ group")
    assert res.mean_ranks.equals(plain.mean_ranks) and "not adjusted" in str(res.summary())
    with pytest.warns(pnp.DesignWarning, match="not adjusted for the covariates"):
        sizes = res.pairwise().effect_sizes()
    pd.testing.assert_frame_equal(sizes, plain.pairwise().effect_sizes())
    assert pickle.loads(pickle.dumps(res)).describe().equals(res.describe())


def test_every_entry_point(quade):
    names = ["x1", "x2"]
    fits = [
        quade.blocks.kruskal("y ~ group", covariates=names, ascending=False),
        quade.blocks.fit(response="y", treatment="group", covariates=names, tie_tolerance=0.5),
        pnp.RankModel.from_formula("y ~ group", quade, covariates=names).fit(),
        pnp.RankModel(quade["y"], quade["group"], covariates=quade[names]).fit(),
    ]
    many = quade.assign(w=-quade["y"]).blocks.fit_many(["y", "w"], "group", covariates=names)
    assert [res.statistic for res in fits] + list(many["statistic"]) == [printed("6.172186")] * 6
    assert set(many["test"]) == {"Rank ANCOVA"}


@pytest.mark.parametrize("seed", range(12))
def test_residual_scores_and_their_exact_law(seed):
    kind = KINDS[seed % 6]
    frame = with_covariates(kind, seed, [None, 3][seed // 6])
    names, blocks = ["x", "z"], frame["block"]
    ranks = frame[["y", *names]].astype(float).groupby(blocks).rank()
    centred = (ranks - ranks.groupby(blocks).transform("mean")).to_numpy()
    n = blocks.map(blocks.value_counts()).to_numpy()[:, None]
    weighed = centred * {"incomplete": (n + 1) ** -0.5, "unbalanced": 1 / (n + 1)}.get(kind, 1)
    slopes = np.linalg.lstsq(weighed[:, 1:], weighed[:, 0], rcond=None)[0]
    oracle = Oracle(frame.assign(e=centred @ np.r_[1, -slopes]), kind, scores="e")
    res, sums = frame.blocks.fit(formula(kind), covariates=names), oracle.everything()
    assert res.statistic == pytest.approx(oracle.q(oracle.T)) and res.method == "exact"
    assert res.pvalue == pytest.approx(tail(oracle.q(sums), res.statistic))
    np.testing.assert_allclose(res.params, oracle.effects, atol=1e-9)
    z, observed = np.abs(oracle.z(sums)), np.abs(oracle.z(oracle.T))
    nemenyi, dunn = res.pairwise().table, res.pairwise("dunn", p_adjust=None).table
    np.testing.assert_allclose(nemenyi["pvalue"], tail(z.max(axis=1)[:, None], observed))
    np.testing.assert_allclose(dunn["pvalue"], tail(z, observed))
    ends = res.conf_int()
    assert ((ends["lower"] <= res.params) & (res.params <= ends["upper"])).all()
    low, high = res.effect_size_conf_int()
    assert low <= res.effect_size <= high and res.summary() and res.report()


@pytest.mark.parametrize("ranking", ["aligned", "quade", "normal", "none"])
def test_covariates_are_scored_as_the_response_is(ranking):
    frame = with_covariates("complete", 0, copies=4)
    y, x = (frame.blocks.rank(f"{v} ~ treatment | block", ranking=ranking) for v in "yx")
    y, x = (v - v.groupby(frame["block"]).transform("mean") for v in (y, x))
    oracle = Oracle(frame.assign(e=y - x * (x @ y) / (x @ x)), "complete", scores="e")
    res = frame.blocks.fit(FORMULA, covariates="x", ranking=ranking, method="asymptotic")
    assert res.statistic == pytest.approx(oracle.q(oracle.T))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*differs among")  # as it does once in a thousand
@pytest.mark.parametrize("kind", ["one-way", "complete", "unbalanced"])
def test_standard_errors_are_the_scatter_over_experiments(kind):
    fits = [
        with_covariates(kind, seed, copies=15)
        .assign(y=lambda d: d["y"] + d["treatment"] / 2)
        .blocks.fit(formula(kind), covariates="x", method="asymptotic")
        for seed in range(250)
    ]
    scatter = np.std([res.params for res in fits], axis=0)
    np.testing.assert_allclose(np.mean([res.bse for res in fits[:10]], axis=0), scatter, rtol=0.2)


def test_covariates_that_repeat_one_another_or_the_response(quade):
    frame = quade.assign(log=np.log1p(quade["x1"]), copy=quade["y"] / 3)
    once, twice = (frame.blocks.fit("y ~ group", covariates=c) for c in ("x1", ["x1", "log"]))
    assert twice.statistic == pytest.approx(once.statistic)
    pd.testing.assert_frame_equal(twice.conf_int(), once.conf_int())
    with pytest.warns(pnp.DesignWarning, match="constant after adjustment"):
        res = frame.blocks.fit("y ~ group", covariates=["copy", "x1"])
    assert (res.statistic, res.pvalue) == (0, 1) and res.summary() and res.report()


def test_too_many_covariates_leave_no_standard_error(quade):
    res = quade.iloc[[0, 1, 5, 7, 10]].blocks.fit("y ~ group", covariates="x1")
    assert res.bse.isna().all() and res.cov_params("robust").isna().all(axis=None)
    assert res.effect_size_conf_int() == (0, 1) and res.summary() and res.report()
    assert (res.conf_int()["lower"] < -1).all() and (res.conf_int()["upper"] > 1).all()


@pytest.mark.filterwarnings("ignore:.*is constant")
def test_a_constant_response_with_few_rows():
    frame = pd.DataFrame({"y": 1, "g": [0, 0, 1, 1], "x": [1, 3, 2, 4]})
    res = frame.blocks.fit("y ~ g", covariates="x")
    assert res.pvalue == 1 and res.describe()[["lower", "upper"]].abs().eq(1).all(axis=None)


def test_warnings_stay_with_the_result(quade):
    with pytest.warns(pnp.DesignWarning, match="about 14% too near zero"):
        res = quade.blocks.fit("y ~ group", covariates=["x1", "x2"])
    assert "14%" in str(res.summary()) and "14%" in res.report()
    frame = with_covariates("one-way", 0, copies=9).assign(x=lambda d: d["x"] + 3 * d["treatment"])
    assert stats.kruskal(*(x for _, x in frame.groupby("treatment")["x"])).pvalue < 0.001
    with pytest.warns(pnp.DesignWarning, match="'x' differs among the levels of 'treatment'"):
        res = frame.blocks.fit("y ~ treatment", covariates="x")
    assert "may be biased" in res.report() and "may be biased" in res.pairwise().report()


@pytest.mark.parametrize(
    ("analysis", "advice"),
    [
        ("jonckheere()", "page()"),
        ("mack_wolfe()", "umbrella()"),
        ("anderson()", "components()"),
        ("orderings()", "components()"),
        ("pairwise('wilcoxon')", "pairwise('dunn')"),
        ("pairwise('steel-dwass')", "pairwise('dunn')"),
    ],
)
def test_analyses_of_other_scores_refuse_and_name_one_that_adjusts(analysis, advice):
    frame = with_covariates("complete", 1, copies=2)
    res, plain = frame.blocks.fit(FORMULA, covariates="x"), frame.blocks.fit(FORMULA)
    with pytest.raises(pnp.DesignError, match="cannot adjust for covariates") as caught:
        eval(f"res.{analysis}", {"res": res})
    assert advice in str(caught.value)
    assert str(eval(f"res.{advice}", {"res": res})) != str(eval(f"res.{advice}", {"res": plain}))


def test_the_anova_of_a_fit_points_to_the_one_that_adjusts():
    frame = with_covariates("complete", 1, copies=2)
    with pytest.raises(pnp.DesignError, match=r"df.blocks.np_anova\(..., covariates="):
        frame.blocks.fit(FORMULA, covariates="x").np_anova()
    found, term = frame.blocks.np_anova(FORMULA, covariates="x"), "y ~ treatment + I(x) | block"
    expected = frame.blocks.np_anova(term).table.loc[(1, "treatment"), "F"]
    assert found.table.loc[(1, "treatment"), "F"] == pytest.approx(expected)


def test_refusals():
    frame = with_covariates("complete", 0).assign(age=lambda d: 30 + d["block"], one=1)
    with pytest.raises(pnp.DesignError, match="'age' is constant within every block"):
        frame.blocks.fit(FORMULA, covariates=["x", "age"])
    with pytest.raises(pnp.DesignError, match="'one' is constant, so"):
        frame.blocks.fit("y ~ treatment", covariates="one")
    with pytest.raises(pnp.DesignError, match="Leave tie_correction=True"):
        frame.blocks.fit(FORMULA, covariates="x", tie_correction=False)
    with pytest.raises(pnp.DesignError, match="'x' has infinite"):
        frame.assign(x=frame["x"].where(frame.index > 0, np.inf)).blocks.fit(
            FORMULA, covariates="x", ranking="none"
        )


def test_covariates_that_share_a_name_both_count(quade):
    given = [quade["x1"], quade["x2"].rename("x1")]
    res = pnp.RankModel(quade["y"], quade["group"], covariates=given).fit("asymptotic")
    assert res.fvalue == pytest.approx(4.73096, abs=1e-5)


@pytest.mark.slow
def test_intervals_of_pairs_allow_for_the_shrinkage():
    found = measure((shifted, "groups of 6 and 6", "normal", 3, 1.5), 100)
    assert found["`pairwise().conf_int()`, all at once"]["worst"][0] <= 0.08
