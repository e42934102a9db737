"""Frames as people have them. Expected values: SciPy on the clean numbers."""

import io
import pickle
from decimal import Decimal

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, long

MATRIX = np.random.default_rng(0).integers(5, size=(12, 4))
CLEAN = long(MATRIX)
EXPECTED = stats.friedmanchisquare(*MATRIX.T).statistic
RANK_SUMS = list(stats.rankdata(MATRIX, axis=1).sum(axis=0))
WORDS = np.array(["never", "rarely", "sometimes", "often", "always"])
START = pd.Timestamp("2024-01-01")


def response(convert):
    return lambda frame: frame.assign(y=convert(frame["y"]))


CHANGES = {
    "shuffled": lambda f: f.sample(frac=1, random_state=0),
    "repeated index": lambda f: f.set_axis([7] * len(f)),
    "multi-level index": lambda f: f.set_index(["block", "treatment"]),
    "index and column": lambda f: f.set_index("block", drop=False),
    "nullable": lambda f: f.convert_dtypes(),
    "arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "arrow text": lambda f: f.astype({"block": str}).astype({"block": pd.ArrowDtype(pa.string())}),
    "string labels": lambda f: f.astype({"block": "string"}),
    "objects": lambda f: f.astype(object),
    "float32": lambda f: (f / 10).astype("float32"),
    "small integers": lambda f: f.astype("uint8"),
    "date blocks": lambda f: f.assign(block=START + pd.to_timedelta(f["block"], unit="D")),
    "unused categories": lambda f: f.astype(pd.CategoricalDtype(range(-2, 15), ordered=True)),
    "empty rows": lambda f: f.reindex(range(-3, 52)),
    "empty nullable rows": lambda f: f.convert_dtypes().reindex(range(-3, 52)),
    "empty arrow rows": lambda f: f.convert_dtypes(dtype_backend="pyarrow").reindex(range(-3, 52)),
    "a column named blocks": lambda f: f.assign(blocks=1),
    "likert words": response(lambda y: pd.Categorical(WORDS[y], WORDS, ordered=True)),
    "durations": response(lambda y: pd.to_timedelta(y, unit="ms")),
    "dates a nanosecond apart": response(lambda y: START + pd.to_timedelta(y, unit="ns")),
    "zoned dates": response(lambda y: START.tz_localize("UTC") + pd.to_timedelta(y, unit="D")),
    "arrow dates": response(
        lambda y: (START + pd.to_timedelta(y, unit="D")).astype(pd.ArrowDtype(pa.timestamp("ns")))
    ),
    "infinities": response(lambda y: np.where(y == 0, -np.inf, np.where(y == 4, np.inf, y))),
    "above 2^53": response(lambda y: y + 2**62),
    "unsigned above 2^63": response(lambda y: y.astype("uint64") + np.uint64(2**63)),
    "nullable above 2^53": response(lambda y: (y + 2**62).astype("Int64")),
    "python integers": response(lambda y: y.astype(object) + 10**30),
    "decimals": response(lambda y: y.map(lambda v: Decimal(v) / 10)),
}


@pytest.mark.parametrize("change", CHANGES)
def test_every_entry_point_gives_the_clean_answer(change):
    frame = CHANGES[change](CLEAN)
    before = frame.copy(deep=True)
    res = frame.blocks.fit(FORMULA)
    assert res.statistic == pytest.approx(EXPECTED) and list(res.rank_sums) == RANK_SUMS
    assert "Friedman" in str(res.summary())
    assert frame.blocks.fit_many(["y"], "treatment | block").statistic[0] == pytest.approx(EXPECTED)
    ranks = frame.blocks.rank(FORMULA)
    assert ranks.index.equals(frame.index)
    assert frame.assign(y=ranks).blocks.fit(FORMULA).statistic == pytest.approx(EXPECTED)
    anova = frame.blocks.np_anova(FORMULA, on="ranks").table
    assert anova["F"].iloc[0] == pytest.approx(res.fvalue)
    median = frame.blocks.median_test("y ~ treatment")
    assert median.statistic == pytest.approx(stats.median_test(*MATRIX.T).statistic)
    pd.testing.assert_frame_equal(frame, before)


@pytest.mark.parametrize(
    "change", [name for name in CHANGES if "index" not in name and "empty" not in name]
)
def test_wide_frames_of_every_type(change):
    y = CHANGES[change](CLEAN).sort_index()["y"]
    wide = pd.DataFrame(
        {name: y.iloc[i::4].reset_index(drop=True) for i, name in enumerate("dbac")}
    )
    res = wide.blocks.fit_wide()
    assert (
        res.rank_sums.to_dict() == dict(zip("dbac", RANK_SUMS, strict=True)) and res.design.ordered
    )


@pytest.mark.parametrize("dtype", [bool, "boolean", "bool[pyarrow]", object])
def test_booleans(dtype):
    res = CLEAN.assign(y=(CLEAN["y"] > 1).astype(dtype)).blocks.fit(FORMULA)
    assert res.statistic == pytest.approx(stats.friedmanchisquare(*(MATRIX > 1).T).statistic)


def test_a_missing_cell_as_nan_or_left_out():
    absent = CLEAN.drop(index=[5, 22]).blocks.fit(FORMULA)
    gaps = CLEAN.assign(y=CLEAN["y"].mask(CLEAN.index.isin([5, 22])))
    wide = gaps.pivot(index="block", columns="treatment", values="y")
    for res in gaps.blocks.fit(FORMULA), wide.blocks.fit_wide():
        pd.testing.assert_frame_equal(res.tests, absent.tests)
        assert res.design.n_dropped_rows == 2 and "left out 2 observations" in str(res.summary())


def test_results_survive_pickling_and_changes_to_the_frame():
    frame = CLEAN.astype({"y": float})
    res = frame.blocks.fit(FORMULA)
    two = frame[frame["treatment"] < 2].blocks
    others = [res.pairwise(), res.np_anova(), res.anderson(), res.page(), two.sign_test(FORMULA)]
    texts = [str(result.summary()) for result in [res, *others]]
    fresh = frame.blocks.fit(FORMULA)
    frame.loc[:, "y"], frame.loc[:, "treatment"] = 0.0, 0
    for series in res.params, res.rank_sums:
        series.iloc[0] = 99
    assert str(fresh.summary()) == str(res.summary()) == texts[0]
    for result, text in zip([res, *others], texts, strict=True):
        assert str(pickle.loads(pickle.dumps(result)).summary()) == text
        assert "<table" in result._repr_html_()


TEXT = "judge,product,score\n1,A,1.5\n1,B,2.5\n2,A,3.5\n2,B,1.5\n3,A,1.0\n3,B,4.5\n"


@pytest.mark.parametrize(
    "text, options, message",
    [
        (TEXT, {"dtype": str}, "numbers stored as text"),
        (TEXT.replace(",", ";").replace(".", ","), {"sep": ";"}, "decimal=','"),
        (TEXT.replace(",", ";"), {}, "semicolons"),
        (TEXT.replace(",", ";").replace(".", ","), {}, "semicolons"),
        (TEXT.replace(",", "\t"), {}, "tabs"),
        ("Taste panel,,\n" + TEXT, {}, "title row"),
        ("Taste panel\n" + TEXT, {}, "title row"),
        (TEXT.replace("score", " score"), {}, "' score'.*spaces"),
        (TEXT.replace("score", "Score"), {}, "'Score'.*letter case"),
        (TEXT.replace("3.5", "-"), {}, "'-' in row 2"),
        (TEXT.replace("3.5", "n/a"), {"keep_default_na": False}, "'n/a' in row 2"),
        (TEXT.splitlines()[0], {}, "no rows"),
    ],
)
def test_misread_files_name_the_cause(text, options, message):
    frame = pd.read_csv(io.StringIO(text), **options)
    for call in frame.blocks.fit, frame.blocks.np_anova, frame.blocks.sign_test:
        with pytest.raises(ValueError, match=message):
            call("score ~ product | judge")


def test_lookalike_labels_warn():
    frame = CLEAN.assign(treatment=np.array(list("ABCD"), object)[CLEAN["treatment"]])
    frame.loc[4, "treatment"] = "a "
    with pytest.warns(pnp.DesignWarning, match="'a '") as caught:
        frame.blocks.fit(FORMULA)
    assert caught[0].filename == __file__
    frame = CLEAN.assign(block="J" + CLEAN["block"].astype(str))
    frame.loc[[0, 1], "block"] = "j0"
    with pytest.warns(pnp.DesignWarning, match="'j0'"):
        frame.blocks.fit(FORMULA)


@pytest.mark.parametrize("slip", ["<b>apple</b>", "aple"])
def test_a_mistyped_label_warns(slip):
    frame = CLEAN.assign(
        treatment=np.array(["apple", "pear", "plum", "fig"], object)[CLEAN["treatment"]]
    )
    frame.loc[4, "treatment"] = slip
    with pytest.warns(pnp.DesignWarning, match="slip for 'apple'"):
        frame.blocks.fit(FORMULA)


def test_a_few_duplicated_rows_warn():
    with pytest.warns(pnp.DesignWarning, match="drop_duplicates"):
        pd.concat([CLEAN, CLEAN.iloc[[3]]]).blocks.fit(FORMULA)


@pytest.mark.parametrize(
    "name, values", [("panel member", range(101, 113)), ("Judge ID", 7 * np.arange(12))]
)
def test_an_id_among_the_treatments_warns(name, values):
    wide = pd.DataFrame(MATRIX)
    wide.insert(0, name, values)
    with pytest.warns(pnp.DesignWarning, match="looks like an ID"):
        wide.blocks.fit_wide()
    for options in {"block": name}, {"columns": [0, 1, 2, 3]}:
        assert wide.blocks.fit_wide(**options).statistic == pytest.approx(EXPECTED)
    with pytest.raises(pnp.DesignError, match="block="):
        wide.assign(**{name: list("abcdefghijkl")}).blocks.fit_wide()


def test_an_id_as_the_treatment_is_refused():
    frame = pd.DataFrame({"id": np.arange(6000), "y": np.arange(6000.0)})
    for call in frame.blocks.fit, frame.blocks.np_anova, frame.blocks.median_test:
        with pytest.raises(pnp.DesignError, match="limit is 5,000"):
            call("y ~ id")
    with pytest.warns(pnp.DesignWarning, match="occurs once"):
        assert "Kruskal" in str(frame.head(20).blocks.fit("y ~ id").summary())


def test_arithmetic_that_floats_cannot_hold_warns():
    frame = long([[1, 2], [2**62, 2**62 + 1], [5, 7]])
    assert list(frame.blocks.fit(FORMULA).rank_sums) == [3, 6]
    with pytest.warns(pnp.DesignWarning, match="more digits"):
        frame.blocks.signed_rank_test(FORMULA)
