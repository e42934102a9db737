"""Expected values: the published examples, R's coin, NSM3 and PMCMRplus, SciPy and the Oracle."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.contingency_tables import cochrans_q

import pdnonpar as pnp
from tests.support import (
    FORMULA,
    KINDS,
    Oracle,
    all_printed,
    design,
    fit,
    formula,
    load,
    long,
    printed,
)


@pytest.mark.parametrize(
    "name, corrected, test, sums, figures",
    [
        ("lemonade", True, "Friedman", "36 32 17 31 34", "9.04 0.06011 2.62791 0.05037"),
        ("word_processors", True, "Friedman", "14 4 14 9 19", "13 0.01128 13 0.00026"),
        ("first_base", True, "Friedman", "43 37 28", "6.33333 0.04214 3.62921 0.03728"),
        ("tied_conditions", True, "Friedman", "22.5 22.5 27", "2.07692 0.35400 1.04211 0.36948"),
        ("tied_conditions", False, "Friedman", "", "1.125"),
        ("ice_cream", True, "Durbin", "8 9 4 3 5 6 7", "12 0.06197 8 0.00490"),
        ("vanilla", True, "Durbin", "13 19 24 29 31 34", "20.93333 0.00083 6.95845 0.00009"),
        ("dried_egg", True, "Durbin", "6 8 10 13 13 17 17 20 22 24", "39.12 - 26.61224"),
        ("tomato", True, "Kruskal-Wallis", "1058 1200 1303.5", "1.97803 0.57698 0.65210 0.58364"),
        ("tomato", False, "Kruskal-Wallis", "", "1.97715 0.57716 0.6518 0.5838"),
        ("chocolate", True, "Kruskal-Wallis", "1128 952", "0.59544 0.44032 0.59158 0.44473"),
        ("chocolate", False, "Kruskal-Wallis", "", "0.55588 0.45593 - 0.4603"),
        ("corn", True, "Kruskal-Wallis", "", "25.62884"),
        ("made_replicated", True, "Mack-Skillings", "", "9.576218 0.022534"),
        ("made_replicated", False, "Mack-Skillings", "", "9.542735"),
        ("made_gaps", True, "Skillings-Mack", "", "4.124245 0.248357"),
        ("made_gaps", False, "Skillings-Mack", "", "3.898299"),
        ("made_unequal", True, "Prentice", "", "3.749127 0.153422"),
        ("made_unequal", False, "Prentice", "", "3.722154"),
        ("made_tied_bib", True, "Durbin", "", "7.717422 0.102495"),
        ("made_tied_bib", False, "Durbin", "", "6.8"),
    ],
)
def test_reference_values(name, corrected, test, sums, figures):
    res = fit(name, method="asymptotic", tie_correction=corrected)
    assert (res.test, res.method) == (test, "asymptotic")
    assert list(res.rank_sums)[: len(sums.split())] == all_printed(sums)
    found = res.statistic, res.pvalue, res.fvalue, res.f_pvalue
    for value, figure in zip(found, figures.split(), strict=False):
        assert figure == "-" or value == printed(figure)


def test_adjusted_f_and_pooled_durbin():
    row = fit("tomato", tie_correction=False).tests.loc["F_adjusted"]
    assert list(row) == all_printed("0.6518 2.9622 90.8403 0.5820")
    assert fit("chocolate", tie_correction=False).tests.pvalue["F_adjusted"] == printed("0.4572")
    tests = fit("made_tied_bib", method="exact").tests
    assert list(tests.index) == ["chi2", "chi2_pooled", "F", "exact"]
    assert list(tests.columns) == ["statistic", "df_num", "df_denom", "pvalue"]
    assert list(tests.loc["chi2_pooled"].iloc[[0, 3]]) == all_printed("7.771429 0.100319")
    assert "chi2_pooled" not in fit("ice_cream").tests.index


def test_aligned_ranks_and_quade():
    aligned = fit("first_base", ranking="aligned", method="asymptotic")
    assert [aligned.statistic, aligned.pvalue] == all_printed("8.348162 0.015389")
    assert "Aligned ranks test" in str(aligned.summary())
    seconds = load("first_base")["seconds"]
    for values in seconds, seconds.astype("float32"), (100 * seconds).round(), seconds + 1000:
        frame = load("first_base").assign(seconds=values)
        quade = frame.blocks.fit("seconds ~ method | player", ranking="quade")
        assert [quade.fvalue, quade.f_pvalue] == all_printed("5.006163 0.012427")
        aligned = frame.blocks.fit("seconds ~ method | player", ranking="aligned")
        assert (quade.test, aligned.statistic) == ("Quade", printed("8.348162"))


@pytest.mark.parametrize("ranking", ["aligned", "quade"])
@pytest.mark.parametrize("kind", KINDS[1:])
def test_other_rankings_against_whole_number_arithmetic(kind, ranking):
    frame = design(kind, 3, levels=7)
    by_block = frame.groupby("block")["y"]
    if ranking == "aligned":
        frame["a"] = stats.rankdata(60 * frame["y"] - (60 * by_block.transform("mean")).round())
    else:
        frame["a"] = by_block.rank() * frame["block"].map(by_block.agg(np.ptp).rank())
    oracle = Oracle(frame, ranking, scores="a")
    decimals = frame.assign(y=(frame["y"] * 0.05 + 5.15).round(2))
    res = decimals.blocks.fit(FORMULA, ranking=ranking, method="exact")
    assert res.statistic == pytest.approx(oracle.q(oracle.T))
    assert res.pvalue == pytest.approx(
        np.mean(oracle.q(oracle.everything()) > res.statistic - 1e-9)
    )


@pytest.mark.parametrize("corrected", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_against_the_definition(kind, corrected):
    for seed in range(4):
        frame = design(kind, seed, levels=[None, 3][seed % 2], copies=3)
        res = frame.blocks.fit(formula(kind), method="asymptotic", tie_correction=corrected)
        oracle = Oracle(frame, kind, corrected)
        assert (res.design.kind, res.df) == (kind, oracle.t - 1)
        assert res.statistic == pytest.approx(oracle.q(oracle.T))
        np.testing.assert_allclose(res.params, oracle.effects, atol=1e-10)
        covariance = res.cov_params().to_numpy()
        assert res.params @ np.linalg.pinv(covariance, 1e-10) @ res.params == pytest.approx(
            res.statistic
        )


@pytest.mark.parametrize("seed", range(6))
def test_against_scipy_and_statsmodels(seed):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(5, size=(rng.choice([8, 300]), rng.integers(3, 13)))
    res = long(matrix).blocks.friedman(FORMULA, method="asymptotic")
    assert (res.statistic, res.pvalue) == pytest.approx(tuple(stats.friedmanchisquare(*matrix.T)))
    np.testing.assert_allclose(res.params, res.mean_ranks - res.mean_ranks.mean(), atol=1e-12)
    frame = long(matrix).sample(frac=0.9, random_state=seed)
    res = frame.blocks.kruskal("y ~ treatment", method="asymptotic")
    expected = stats.kruskal(*(y for _, y in frame.groupby("treatment")["y"]))
    assert (res.statistic, res.pvalue) == pytest.approx(tuple(expected))
    binary = long(matrix > 1).blocks.fit(FORMULA, method="asymptotic")
    assert binary.statistic == pytest.approx(cochrans_q(matrix > 1).statistic)


@pytest.mark.parametrize("kind", KINDS)
def test_invariances(kind):
    frame = design(kind, 7, levels=5, copies=2)
    res = frame.blocks.fit(formula(kind), method="permutation", rng=1, n_resamples=200)
    shuffled = frame.sample(frac=1, random_state=0).assign(
        y=lambda d: np.exp(d["y"]) * (1 + d["block"]) - 3 * d["block"],
        block=lambda d: "b" + (97 - d["block"]).astype(str),
    )
    same = shuffled.blocks.fit(formula(kind), method="permutation", rng=1, n_resamples=200)
    pd.testing.assert_frame_equal(same.tests, res.tests)
    labels = dict(enumerate("dbac"))
    renamed = frame.assign(treatment=frame["treatment"].map(labels)).blocks.fit(formula(kind))
    assert renamed.statistic == pytest.approx(res.statistic)
    pd.testing.assert_series_equal(renamed.params, res.params.rename(labels).sort_index())
    reversed_ = frame.blocks.fit(formula(kind), ascending=False)
    np.testing.assert_allclose(reversed_.params, -res.params, atol=1e-12)


def test_f_has_no_pvalue_when_all_blocks_agree():
    res = long([[1, 2, 3]] * 4).blocks.fit(FORMULA)
    assert res.effect_size == pytest.approx(1) and np.isnan(res.f_pvalue)
    assert "F approximation has no p-value" in str(res.summary())


@pytest.mark.parametrize("method", ["auto", "asymptotic", "permutation"])
@pytest.mark.parametrize("kind", KINDS)
def test_constant_response(kind, method):
    with pytest.warns(pnp.DesignWarning, match="constant"):
        res = design(kind, 0).assign(y=2.5).blocks.fit(formula(kind), method=method)
    assert (res.statistic, res.pvalue) == (0, 1)
    assert "constant" in str(res.summary()) and res.components().empty
    assert tuple(res.page()) == tuple(res.umbrella()) == (0, 1)
    for procedure in ("nemenyi", "dunn", "conover"):
        assert (res.pairwise(procedure).table["pvalue"] == 1).all()
    assert set(res.pairwise().letters()) == {"a"} and "Nemenyi" in str(res.pairwise())


def test_ties_that_cut_the_connection():
    rows = [(j, u, u + j % 2 * (1 - 2 * u)) for j in range(3) for u in (0, 1)]
    rows += [(j, u, u) for j in range(3, 7) for u in (2, 3)] + [(7, 1, 5), (7, 2, 5)]
    frame = pd.DataFrame(rows, columns=["block", "treatment", "y"])
    res = frame.blocks.fit(FORMULA)
    assert res.df == 2 and res.statistic == pytest.approx(1 / 3 + 4)
    assert res.components(5)["chi2"].sum() == pytest.approx(res.statistic)
    table = res.pairwise().table
    assert table["pvalue"].isna().tolist() == [False, True, True, True, True, False]
    assert (table["note"] != "").tolist() == table["pvalue"].isna().tolist()
    assert "df falls to 2" in " ".join(str(res.summary()).split())
    with pytest.raises(pnp.DesignError, match="say nothing"):
        res.contrast({0: 1, 3: -1})


@pytest.mark.parametrize("method", ["auto", "asymptotic", "permutation"])
def test_two_treatments_work_everywhere(method):
    res = load("heart_rates").blocks.fit("rate ~ condition | rat", method=method, rng=0)
    assert res.statistic == pytest.approx(3.6)
    assert list(res.components().index) == ["linear"]
    others = res.page("two-sided"), res.contrast([1, -1]), res.anderson(), res.pairwise().table
    for other in *others, res.pairwise("dunn", control="alone").table:
        assert np.ravel(other.pvalue) == pytest.approx([res.pvalue])
    assert res.orderings().statistic == pytest.approx(3.6)
    assert "Friedman" in str(res.summary()) and len(res.np_anova().table) == 2
    with pytest.raises(pnp.DesignError, match="3 treatments"):
        res.umbrella()


def test_constant_response_without_the_tie_correction():
    with pytest.warns(pnp.DesignWarning, match="constant"):
        res = long(np.zeros((2, 3))).blocks.fit(FORMULA, tie_correction=False)
    assert (res.statistic, res.pvalue) == (0, 1) and "constant" in str(res.summary())
