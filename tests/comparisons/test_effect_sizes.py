"""Effect sizes of pairs against counts by brute force, and intervals against their tests."""

import numpy as np
import pytest
from scipy import stats

import pdnonpar as pnp
from pdnonpar._engine.superiority import of_trials
from tests.support import KINDS, design, fit, formula, load


@pytest.mark.parametrize("ascending", [True, False])
@pytest.mark.parametrize("kind", KINDS)
def test_counts_are_those_of_the_pairs_within_blocks(kind, ascending):
    frame = design(kind, 1, 4, copies=3)
    res = frame.blocks.fit(formula(kind), ascending=ascending, method="asymptotic")
    pairs = frame.merge(frame, on="block")
    for row in res.pairwise().effect_sizes().itertuples():
        own = pairs[(pairs["treatment_x"] == row.group1) & (pairs["treatment_y"] == row.group2)]
        gaps = own["y_x"] - own["y_y"]
        assert [row.n_higher, row.n_tied, row.n_lower] == [
            sum(gaps > 0),
            sum(gaps == 0),
            sum(gaps < 0),
        ]
        assert row.superiority == pytest.approx(np.mean(np.sign(gaps)) / 2 + 0.5)
        assert 0 <= row.lower <= row.superiority <= row.upper <= 1 and row.lower < row.upper
        assert row.shift_lower <= row.shift <= row.shift_upper
        assert kind != "one-way" or row.shift == np.median(gaps)


def test_published_effects():
    row = fit("first_base").pairwise().effect_sizes().iloc[1]
    assert row[["n_higher", "n_tied", "n_lower"]].tolist() == [13, 0, 5]
    row = load("teaching").blocks.fit("score ~ method").pairwise().effect_sizes().iloc[0]
    assert row[["shift", "shift_lower", "shift_upper"]].tolist() == [8, 1, 17]


@pytest.mark.parametrize("method", ["asymptotic", "permutation"])
@pytest.mark.parametrize("procedure", ["nemenyi", "dunn", "conover", "wilcoxon"])
@pytest.mark.parametrize("kind", ["one-way", "complete", "incomplete"])
def test_simultaneous_intervals_exclude_zero_where_the_test_rejects(kind, procedure, method):
    frame = design(kind, 2, copies=4).assign(y=lambda d: d["y"] + 0.9 * d["treatment"])
    res = frame.blocks.fit(formula(kind), method=method, rng=0 if method == "permutation" else None)
    for options in {}, {"control": 0}, {"control": 0, "alternative": "greater"}:
        adjustment = {} if procedure == "nemenyi" else {"p_adjust": "bonferroni"}
        found = res.pairwise(procedure, **adjustment, **options)
        ends, table = found.conf_int(), found.table
        assert ((ends["lower"] > 0) | (ends["upper"] < 0)).equals(table["reject"])
        assert table["diff"].between(ends["lower"] - 1e-9, ends["upper"] + 1e-9).all()


def test_nemenyis_intervals_are_the_published_critical_difference():
    found = fit("first_base", method="asymptotic").pairwise()
    np.testing.assert_allclose(found.conf_int()["upper"] - found.table["diff"], 14.0622 / 18, 1e-5)
    with pytest.raises(pnp.DesignError, match="bonferroni"):
        fit("first_base").pairwise("dunn").conf_int()


@pytest.mark.parametrize("n", [4, 6, 9, 13, 17, 80])
def test_the_exact_coverage_of_a_share_holds_near_its_ends(n):
    wins, truth = np.arange(n + 1), np.linspace(0.0005, 0.9995, 2000)[:, None]
    lower, upper = of_trials(wins, 0, n - wins).interval(0.05)
    covered = stats.binom.pmf(wins, n, truth) * ((lower <= truth) & (truth <= upper))
    assert covered.sum(axis=1).min() >= 0.92


@pytest.mark.parametrize("procedure", ["nemenyi", "dunn", "conover"])
@pytest.mark.parametrize("kind", ["one-way", "complete", "incomplete"])
def test_joint_ranks_own_up_to_unequal_spreads(kind, procedure):
    res = design(kind, 2, copies=8).blocks.fit(formula(kind), method="asymptotic")
    text = " ".join(str(res.pairwise(procedure).summary()).split())
    assert "vary more than the rest" in text
    assert ("'steel-dwass'" if kind == "one-way" else "'wilcoxon'") in text
