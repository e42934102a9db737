"""Expected values: Rayner and Best's paper, the definition written out, and brute force."""

import itertools

import numpy as np
import pytest
from scipy import stats

import pdnonpar as pnp
from pdnonpar._analyses.one_factor.anderson import Partition
from tests.support import FORMULA, Oracle, all_printed, design, fit, load, long, printed, tail


@pytest.mark.parametrize(
    "name, totals, by_order, components",
    [
        (
            "lemonade",
            "32.8 16 0.007854",
            "9.04 0.97143 13.36 9.42857",
            "-0.31623 2.29845 -1.89737 -2.99333",
        ),
        ("first_base", "19.33333 4 0.000676", "6.33333 13", "-2.5 -0.28868"),
        ("dried_egg", "72 27", "39.12 22.8 10.08", "6.21658 0 -0.15255 -0.30151"),
        ("tied_conditions", "3.863636 4 0.424775", "2.07692 1.78671", "1.24808 0.72058"),
        ("made_tied_bib", "8.739709 8", "7.717422 1.022287", "2.69831 -0.60013"),
    ],
)
def test_reference_values(name, totals, by_order, components):
    res = fit(name, method="asymptotic")
    found = res.anderson()
    assert [found.statistic, found.df, found.pvalue][: len(totals.split())] == all_printed(totals)
    assert list(found.by_order["chi2"]) == all_printed(by_order)
    cells = [(1, 1), (2, 1), (1, 3), (2, 3)][: len(components.split())]
    assert [found.components.loc[cell] for cell in cells] == all_printed(components)
    np.testing.assert_allclose(found.components[1], res.components(99)["z"], atol=1e-10)
    np.testing.assert_allclose(found.component_pvalues, 2 * stats.norm.sf(abs(found.components)))


def test_dried_egg_counts_match_table_4():
    rows = ["".join(map(str, row)) for row in fit("dried_egg").anderson().counts.to_numpy()]
    assert " ".join(rows) == "6000 4200 3210 0510 2211 0231 0231 0042 0024 0006"


def test_untied_statistic_is_a_multiple_of_pearsons():
    found = long(np.random.default_rng(0).normal(size=(30, 14))).blocks.fit(FORMULA).anderson()
    assert found.statistic == pytest.approx(stats.chisquare(found.counts, axis=None)[0] * 13 / 14)


def brute_force(frame, kind):
    """U for every permutation, the observed first, whitened by their own covariance."""
    contrasts, k = Oracle(frame, kind).contrasts(), frame.groupby("block").size().iloc[0]
    q, r = np.linalg.qr(np.vander(np.arange(k), increasing=True))
    polynomials = (q * np.sign(r.diagonal()))[:, 1:]
    total = np.zeros((1, (k - 1) * len(contrasts)))
    for _, rows in frame.groupby("block"):
        low, high = (stats.rankdata(rows["y"], how).astype(int) for how in ("min", "max"))
        scores = np.array(
            [polynomials[a - 1 : b].mean(axis=0) for a, b in zip(low, high, strict=True)]
        )
        orders = itertools.permutations(rows["treatment"])
        block = np.array([(contrasts[:, order] @ scores).T.ravel() for order in orders])
        total = (total[:, None] + block).reshape(-1, total.shape[1])
    return np.linalg.solve(np.linalg.cholesky(total.T @ total / len(total)), total.T).T


@pytest.mark.parametrize("levels", [None, 5])
@pytest.mark.parametrize("kind", ["complete", "balanced-incomplete"])
def test_against_brute_force(kind, levels):
    frame = design(kind, 4, levels)
    res, u = frame.blocks.fit(FORMULA), brute_force(frame, kind)
    assert bool(res.design.n_tied_blocks) == bool(levels)
    exact = res.anderson(method="exact")
    np.testing.assert_allclose(exact.components.T.to_numpy().ravel(), u[0], atol=1e-9)
    np.testing.assert_allclose(exact.component_pvalues.T.to_numpy().ravel(), tail(u**2, u[0] ** 2))
    orders = (u**2).reshape(len(u), 2, -1).sum(axis=2)
    np.testing.assert_allclose(exact.by_order["pvalue"], tail(orders, orders[0]))
    assert exact.pvalue == pytest.approx(tail(orders.sum(axis=1), orders[0].sum()))
    drawn = res.anderson(method="permutation", rng=0)
    assert drawn.pvalue == pytest.approx(exact.pvalue, abs=4 * drawn.pvalue_se + 1e-9)


@pytest.mark.parametrize("levels", [None, 4])
@pytest.mark.parametrize("kind", ["complete", "balanced-incomplete"])
def test_null_components_have_unit_variance_and_no_correlation(kind, levels):
    rng, res = np.random.default_rng(0), design(kind, 0, levels, copies=5).blocks.fit(FORMULA)
    layout = res._fit.layout
    partition = Partition(layout, res._fit.ranked.within, True)
    codes, shares = partition.shares
    shuffled = rng.permuted(np.tile(codes.reshape(-1, 3), (20000, 1, 1)), axis=2).reshape(20000, -1)
    scores = (shares @ partition.polynomials)[shuffled]
    members = np.eye(layout.n_treatments)[layout.treatment]
    u = partition.components(members.T @ scores)
    np.testing.assert_allclose(u.T @ u / len(u), np.eye(u.shape[1]), atol=0.04)


def test_permutation_in_large_blocks_agrees_with_the_components():
    frame = long(np.random.default_rng(3).integers(9, size=(6, 14)))
    res = frame.blocks.fit(FORMULA, method="permutation", rng=0)
    assert res.anderson().by_order.pvalue["location"] == pytest.approx(res.pvalue, abs=0.03)


def test_orders_without_variance_are_dropped():
    frame = long(np.random.default_rng(0).permuted([[0, 0, 1, 1]] * 9, axis=1))
    res = frame.blocks.fit(FORMULA)
    found = res.anderson()
    assert (found.statistic, found.df) == (pytest.approx(res.statistic), 3)
    assert found.components[2].isna().all() and "without variance" in str(found)
    np.testing.assert_allclose(found.counts.sum(axis=1), 9)
    with pytest.warns(pnp.DesignWarning, match="constant"):
        constant = frame.assign(y=1).blocks.fit(FORMULA)
    assert tuple(constant.anderson()) == (0, printed("1"))


@pytest.mark.parametrize("name", ["tomato", "made_gaps", "made_replicated", "made_unequal"])
def test_other_layouts_point_to_np_anova(name):
    with pytest.raises(pnp.DesignError, match=r"np_anova\(on='ranks'\)"):
        fit(name).anderson()


def test_summary_explains_the_orders():
    text = " ".join(str(load("lemonade").blocks.fit("rank ~ product | judge").anderson()).split())
    assert all(word in text for word in ("location", "spread", "skewness", "exploratory"))


@pytest.mark.parametrize("method", ["exact", "permutation"])
def test_thirds_of_a_rank_count_as_reaching_the_observed_value(method):
    # Each judge picks one of four: 76 of the 4^6 choices give one product five or six picks.
    found = long(np.eye(4)[[0] * 5 + [1]]).blocks.fit(FORMULA).anderson(method=method, rng=0)
    assert found.pvalue == pytest.approx(76 / 4096, abs=4 * (found.pvalue_se or 1e-12))


@pytest.mark.parametrize("seed", range(10))
def test_on_binary_data_it_is_cochrans_test(seed):
    rng = np.random.default_rng(seed)
    t = rng.integers(3, 8)
    picks = rng.permuted(np.tile(np.arange(t) < rng.integers(1, t), (3, 1)), axis=1)
    res = long(picks).blocks.fit(FORMULA, method="permutation", rng=0, n_resamples=4000)
    found = res.anderson()
    assert found.statistic == pytest.approx(res.statistic, rel=1e-12)
    assert found.pvalue == pytest.approx(res.pvalue, abs=0.04)
