"""Expected values: SciPy, statsmodels, and single fits, which other tests tie to the sources."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.stats.multitest import multipletests

import pdnonpar as pnp
from tests.support import KINDS, design, formula, long


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("n_treatments", [4, 10, 11])
def test_against_scipy(n_treatments, shuffled):
    rng = np.random.default_rng(0)
    values = rng.integers(6, size=(300, 12, n_treatments))
    frame = long(values[0]).join(pd.DataFrame(values.reshape(300, -1).T))
    subset = rng.permutation(frame.index) if shuffled else None
    found = frame.blocks.fit_many(range(300), "treatment | block", subset=subset)
    expected = np.array([tuple(stats.friedmanchisquare(*matrix.T)) for matrix in values])
    np.testing.assert_allclose(found[["statistic", "pvalue"]], expected)
    np.testing.assert_allclose(
        found["pvalue_adjusted"], multipletests(expected[:, 1], method="fdr_bh")[1]
    )
    assert list(found["response"]) == list(range(300)) and set(found["note"]) == {""}


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [{}, {"tie_correction": False, "ascending": False}, {"method": "auto"}, {"tie_tolerance": 0.3}],
)
@pytest.mark.parametrize("kind", KINDS)
def test_equals_single_fits_with_gaps_ties_and_groups(kind, options):
    rng = np.random.default_rng(0)
    frame = pd.concat([design(kind, 0, copies=2).assign(site=site) for site in ("south", "north")])
    n = len(frame)
    columns = {
        "a": rng.normal(size=n),
        "b": rng.integers(3, size=n),
        "c": np.where(np.arange(n) % 9 == 0, np.nan, rng.normal(size=n)),
        "d": pd.array([None, *rng.integers(5, size=n - 1)], dtype="Int64"),
        "e": 2**60 + rng.integers(9, size=n),
        "f": pd.to_timedelta(rng.integers(9, size=n), unit="s"),
    }
    frame = frame.assign(**columns)
    terms = formula(kind)[4:]
    found = frame.blocks.fit_many(list(columns), terms, by="site", **options)
    assert len(found) == 12 and list(found.columns[:3]) == ["response", "site", "test"]
    for row in found.itertuples():
        part = frame[frame["site"] == row.site]
        res = part.blocks.fit(f"{row.response} ~ {terms}", **{"method": "asymptotic", **options})
        assert (row.test, row.df, row.nobs, row.method) == (res.test, res.df, res.nobs, res.method)
        expected = res.statistic, res.pvalue, res.effect_size
        assert (row.statistic, row.pvalue, row.effect_size) == pytest.approx(expected)
        assert row.n_dropped_rows == len(part) - res.nobs


def test_impossible_fits_get_a_note_and_do_not_count_as_tests():
    frame = design("complete", 0).assign(empty=np.nan, text="a", constant=1.0)
    names = ["y", "empty", "text", "constant"]
    found = frame.blocks.fit_many(names, "treatment | block", p_adjust="bonferroni")
    assert found["pvalue"].isna().tolist() == [False, True, True, False]
    assert found["pvalue_adjusted"][0] == pytest.approx(min(1, 2 * found["pvalue"][0]))
    for note, word in zip(
        found["note"][1:], ["'empty' is missing", "is text", "constant"], strict=True
    ):
        assert word in note


def test_groups_with_missing_keys_and_reserved_names():
    frame = design("complete", 0, copies=2)
    frame["blocks"] = np.where(frame["block"] < 4, "x", None)
    found = frame.blocks.fit_many("y", "treatment | block", by=["blocks"])
    assert found["blocks_"].isna().tolist() == [False, True] and list(found["nobs"]) == [12, 12]


@pytest.mark.parametrize(
    "responses, text, message",
    [
        (["yy"], "treatment", "Did you mean 'y'"),
        ([], "treatment", "at least one"),
        (["y"], "y ~ treatment", "only"),
    ],
)
def test_bad_arguments(responses, text, message):
    with pytest.raises(pnp.FormulaError, match=message):
        design("complete", 0).blocks.fit_many(responses, text)
