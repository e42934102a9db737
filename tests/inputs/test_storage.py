"""How a frame is stored must not matter. The expected result is that of the plain NumPy frame."""

import io
import pickle

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, KINDS, design, formula, long


def through_parquet(frame):
    return pd.read_parquet(io.BytesIO(frame.to_parquet()), dtype_backend="pyarrow")


def with_unused_category(frame):
    labels = pd.Categorical(frame["treatment"], [-1, *np.unique(frame["treatment"]), 99], True)
    return frame.assign(treatment=labels, block=frame["block"].astype("category"))


def dictionary(values, categories, ordered):
    codes = pa.array(pd.Index(categories).get_indexer(values), pa.int8())
    array = pa.DictionaryArray.from_arrays(codes, pa.array(categories), ordered=ordered)
    return pd.arrays.ArrowExtensionArray(array)


STORAGES = {
    "nullable": lambda f: f.convert_dtypes(),
    "arrow": lambda f: f.convert_dtypes(dtype_backend="pyarrow"),
    "object": lambda f: f.astype(object),
    "narrow": lambda f: f.astype("uint8"),
    "single": lambda f: f.astype("float32"),
    "sparse": lambda f: f.astype(pd.SparseDtype(float, 0.0)),
    "categorical": with_unused_category,
    "parquet": lambda f: through_parquet(with_unused_category(f)),
    "dictionary": lambda f: f.apply(lambda c: dictionary(c, [*np.unique(c), 77], True)),
    "shuffled": lambda f: f.sample(frac=1, random_state=1),
    "repeated index": lambda f: f.set_axis([0] * len(f)),
    "index levels": lambda f: f.set_index(["block", "treatment"]),
    "text blocks": lambda f: f.assign(block=[f"plot {9 - j}" for j in f["block"]]),
}


def findings(res):
    pairs, orders = res.pairwise().table, res.np_anova().table
    parts = res.statistic, res.pvalue, res.params, res.components()["pvalue"], pairs["pvalue"]
    return np.hstack([*parts, orders["F"], orders["pvalue"]])


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_storage_order_index_and_name_gives_one_result(kind):
    frame = design(kind, 3, levels=6, copies=2)
    expected = findings(frame.blocks.fit(formula(kind)))
    for name, store in STORAGES.items():
        stored = store(frame)
        before = stored.copy()
        assert findings(stored.blocks.fit(formula(kind))) == pytest.approx(expected), name
        pd.testing.assert_frame_equal(stored, before)
    renamed = frame.set_axis(["plot #2", "class", "a+b"], axis=1)
    text = "`a+b` ~ class" + " | plot #2" * (kind != "one-way")
    assert findings(renamed.blocks.fit(text)) == pytest.approx(expected)


def test_a_filtered_arrow_categorical_has_only_its_observed_levels():
    values = np.random.default_rng(0).normal(size=(8, 4))
    frame = long(values).assign(treatment=pd.Categorical(list("ABCD") * 8))
    res = through_parquet(frame).query("treatment != 'D'").blocks.fit(FORMULA)
    assert res.statistic == pytest.approx(stats.friedmanchisquare(*values.T[:3]).statistic)
    assert res.pvalue > 0.01 and "Friedman" in str(res.summary())


def test_an_ordered_dictionary_keeps_its_order_in_every_role():
    order = [30, 10, 20]
    frame = pd.DataFrame({"x": dictionary(order * 2, order, True), "g": [1, 1, 1, 2, 2, 2]})
    assert frame.assign(y=range(6)).blocks.design("y ~ x").treatments == (30, 10, 20)
    assert frame.blocks.rank("x ~ g").tolist() == [1.5, 3.5, 5.5] * 2


PAIRS = pd.DataFrame({"before": [5, 4, 5, 3, 4, 5, 2, 4], "after": [3, 5, 2, 4, 3, 3, 4, 5]})


@pytest.mark.parametrize("dtype", ["uint8", "uint64", "UInt16", "uint8[pyarrow]", "int8"])
@pytest.mark.parametrize(
    "term",
    ["after - before", "np.subtract(after, before)", "I(-before + after)", "after.sub(before)"],
)
def test_differences_do_not_wrap(dtype, term):
    frame = PAIRS.astype(dtype).blocks
    sign = frame.sign_test(f"{term} ~ 1")
    assert (sign.pvalue, sign.estimate) == (pytest.approx(1), 0)
    assert frame.signed_rank_test(f"{term} ~ 1").pvalue == pytest.approx(0.5859, abs=5e-5)


def test_sums_and_products_do_not_wrap():
    frame = pd.DataFrame({"a": np.int8([100, 1, 50]), "b": [2**62, 1, 2**61], "g": [1, 1, 2]})
    for term in "a + a", "a * a", "a ** 3", "b * 4", "b + b":
        assert frame.blocks.rank(f"I({term}) ~ g").tolist() == [3, 1, 2]
    flags = pd.DataFrame({"a": [True, True, False], "b": [True, False, False], "g": [1, 1, 2]})
    assert flags.blocks.rank("I(a + b) ~ g").tolist() == [3, 2, 1]


def test_whole_numbers_have_no_rounding():
    start = 1_700_000_000 * 10**9 + np.arange(8) * 10**15
    frame = pd.DataFrame({"start": start, "stop": start + np.arange(1, 9), "g": [1, 2] * 4})
    assert frame.blocks.rank("I(stop - start) ~ g").tolist() == list(range(1, 9))


def test_equal_infinities_differ_by_zero():
    frame = pd.DataFrame({"a": [np.inf, 2, 3, 4], "b": [np.inf, 1, 1, 1]})
    res = frame.blocks.sign_test("a - b ~ 1")
    assert (res.nobs, res.statistic, res.pvalue) == (4, 3, pytest.approx(0.25))


@pytest.mark.parametrize("dtype", [bool, "boolean", pd.CategoricalDtype([True, False][::-1], True)])
def test_the_sign_test_subtracts_anything_ordered(dtype):
    frame = pd.DataFrame({"after": [True] * 6 + [False], "before": [False] * 6 + [True]})
    assert frame.astype(dtype).blocks.sign_test("after - before ~ 1").pvalue == pytest.approx(0.125)


@pytest.mark.parametrize("dtype", [int, float, "Int8", "int8[pyarrow]", object])
def test_flags_select_rows(dtype):
    frame = design("complete", 0, copies=2)
    keep = (frame["block"] < 5).astype(int).astype(dtype)
    expected = stats.friedmanchisquare(*frame["y"].to_numpy().reshape(-1, 3)[:5].T).statistic
    for subset in keep, keep.tolist(), lambda d: d["block"] < 5:
        assert frame.blocks.fit(FORMULA, subset=subset).statistic == pytest.approx(expected)
    with pytest.raises(pnp.DesignError, match="selects row 3 2 times"):
        frame.blocks.fit(FORMULA, subset=[0, 1, 2, 3, 3, 4, 5])


def test_a_treatment_and_a_block_may_have_one_name():
    frame = design("complete", 0, copies=2)
    same = pnp.RankModel(frame["y"], frame["treatment"].rename("id"), frame["block"].rename("id"))
    expected = frame.blocks.fit(FORMULA).np_anova().table["F"].tolist()
    assert same.fit().np_anova().table["F"].tolist() == expected


def test_times_need_a_comparable_mu():
    frame = pd.DataFrame({"t": pd.date_range("2020", periods=6, tz="UTC")})
    for mu in pd.Timestamp("2020-01-02"), pd.NaT:
        with pytest.raises(pnp.DesignError, match="mu"):
            frame.blocks.sign_test("t ~ 1", mu)
    assert frame.blocks.sign_test("t ~ 1", pd.Timestamp("2020-01-02", tz="UTC")).statistic == 4


def test_levels_from_dict_keys_pickle():
    res = design("complete", 0).blocks.fit(FORMULA, levels={2: 0, 0: 0, 1: 0}.keys())
    assert pickle.loads(pickle.dumps(res)).design.treatments == (2, 0, 1)
