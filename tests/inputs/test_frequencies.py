"""``freq_weights`` against the frame with its rows repeated."""

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from tests.support import FORMULA, load

ANALYSES = {
    "fit": lambda b, **o: b.fit(FORMULA, **o).pairwise().table,
    "aggregate": lambda b, **o: b.fit(FORMULA, aggregate="mean", **o).describe(),
    "one-way": lambda b, **o: b.kruskal("I(y > y.mean()) ~ treatment", **o).to_frame(),
    "design": lambda b, **o: b.design("treatment | block", **o).to_frame(),
    "many": lambda b, **o: b.fit_many(["y", "x"], "treatment", by="block", **o),
    "anova": lambda b, **o: b.np_anova("y ~ C(treatment) * center(x)", typ=3, **o).table,
    "factorial": lambda b, **o: b.factorial("y ~ treatment * block", **o).effects(),
    "cmh": lambda b, **o: b.cmh(FORMULA, n_resamples=99, **o).table,
    "sign": lambda b, **o: b.sign_test("y - x ~ 1", **o).to_frame(),
    "signed ranks": lambda b, **o: b.signed_rank_test("y ~ 1", 2, **o).to_frame(),
    "rank sum": lambda b, **o: b.rank_sum_test("y ~ block", **o).to_frame(),
    "runs": lambda b, **o: b.runs_test("y ~ 1", **o).to_frame(),
    "median": lambda b, **o: b.median_test("y ~ treatment", **o).to_frame(),
}


def expanded(frame):
    return frame.iloc[np.repeat(np.arange(len(frame)), frame["n"])]


@pytest.mark.filterwarnings("ignore:The treatments' effect")
@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", ANALYSES)
def test_weights_equal_repeated_rows(name, seed):
    rng, rows = np.random.default_rng(seed), np.arange(48)
    frame = pd.DataFrame({"block": rows % 2, "treatment": rows % 3, "n": rng.integers(4, size=48)})
    frame = frame.assign(y=rng.integers(5, size=48) * 1.0, x=rng.normal(size=48))
    frame.loc[seed, "y"] = np.nan
    weights = ["n", frame["n"].to_numpy(), frame["n"].astype("Float64")[::-1]][seed]
    found = ANALYSES[name](frame.blocks, freq_weights=weights)
    pd.testing.assert_frame_equal(found, ANALYSES[name](expanded(frame).blocks))


def test_ranks_arrays_and_outside_variables():
    frame = load("made_counts")
    whole, shift = expanded(frame), np.zeros(len(frame))  # noqa: F841
    ranks = frame.blocks.rank(FORMULA, freq_weights="n")
    assert ranks.dropna().equals(whole.blocks.rank(FORMULA).groupby(level=0).first())
    expected = whole.blocks.fit("y ~ treatment").statistic
    assert (
        pnp.RankModel(frame["y"], frame["treatment"], freq_weights=frame["n"]).fit().statistic
        == expected
    )
    assert frame.blocks.fit("np.add(y, shift) ~ treatment", freq_weights="n").statistic == expected


@pytest.mark.parametrize("options", [{}, {"block": "id"}, {"paired": False}])
def test_a_wide_row_is_a_whole_block(options):
    frame = pd.DataFrame(
        [[1, 2, 3, 9], [2, 1, 3, 4], [3, 1, np.nan, 2], [1, 3, 2, 0]], columns=[*"abcn"]
    )
    whole = expanded(frame).drop(columns="n").reset_index(drop=True).rename_axis("judge")
    frame = frame.assign(id=list("wxyz")) if "block" in options else frame
    found = frame.blocks.fit_wide(freq_weights="n", **options)
    expected = whole.blocks.fit_wide(paired=options.get("paired", True))
    pd.testing.assert_frame_equal(found.to_frame(), expected.to_frame())


@pytest.mark.parametrize("call", ["fit", "cmh"])
@pytest.mark.parametrize(
    "weight, message",
    [
        (1.5, "row 7 .*Survey"),
        (-1, "negative in row 7"),
        (None, "missing in row 7"),
        ("x", "row 7"),
    ],
)
def test_bad_weights(call, weight, message):
    frame = load("made_counts").astype({"n": object})
    frame.loc[7, "n"] = weight
    with pytest.raises(pnp.DesignError, match=message):
        getattr(frame.blocks, call)(FORMULA, freq_weights="n")


def test_the_limit():
    frame = load("made_counts").assign(n=10**12)
    with pytest.raises(pnp.DesignError, match="10,000,000.*cmh"):
        frame.blocks.fit(FORMULA, freq_weights="n")


@pytest.mark.parametrize("call", ["fit", "cmh", "factorial", "np_anova", "rank_sum_test"])
def test_unused_counts_are_noticed_in_a_table_with_gaps(call):
    table = pd.DataFrame({"t": list("aaaabbbbb"), "y": [1, 2, 3, 4, 1, 2, 3, 4, 5]})
    table["count"] = [24, 8, 4, 4, 1, 2, 4, 8, 25]
    with pytest.warns(pnp.DesignWarning, match="freq_weights='count'"):
        getattr(table.blocks, call)("y ~ t")
    assert getattr(table.blocks, call)("y ~ t", freq_weights="count").report()


def test_counts_among_the_columns_of_a_wide_frame_are_noticed():
    orders = pd.DataFrame({"A": [1, 1, 2, 3], "B": [2, 3, 1, 2], "C": [3, 2, 3, 1]})
    with pytest.warns(pnp.DesignWarning, match="freq_weights='n'"):
        orders.assign(n=[9, 5, 4, 2]).blocks.fit_wide()
    assert len(orders.assign(N=[4, 2, 1, 3]).blocks.fit_wide().params) == 4  # nitrogen


def test_a_response_named_count_is_no_table():
    frame = pd.DataFrame({"spray": list("aabb"), "count": [1, 2, 1, 2]})
    assert frame.blocks.fit("np.log(count) ~ spray").pvalue == pytest.approx(1)
