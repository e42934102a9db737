"""Make a mistake, do what the message says, and get the result of the clean frame."""

import io
import re
import unicodedata
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, load, long

QUICK = {"method": "asymptotic"}


def said(action):
    """The warnings and the error of a call, as one text."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            action()
            error = ""
        except (pnp.DesignError, pnp.FormulaError) as raised:
            error = str(raised)
    return " ".join([*(str(warning.message) for warning in caught), error]).strip()


def calls(text):
    return re.findall(r'df\.blocks\.\w+\(".*?"(?:, \w+=\[.*?\])?\)', text)


def follow(code, df):
    return eval(code, {"df": df, "pd": pd, "np": np})


@pytest.mark.parametrize("call", ["fit", "factorial", "np_anova"])
@pytest.mark.parametrize("unit", ["(1|child)", "(1 | child)", "Error(child)", "(age | child)"])
def test_the_notation_of_r_is_translated(call, unit):
    frame = load("dental_growth")
    text = said(lambda: getattr(frame.blocks, call)(f"distance ~ sex*age + {unit}"))
    factorial, anova = (follow(code, frame) for code in calls(text))
    assert factorial.table.loc["sex", "F"] == pytest.approx(8.665579)  # nparLD
    assert anova.table.loc[(1, "sex"), "F"] == pytest.approx(9.29210)  # R's aov


@pytest.mark.parametrize("blocks", ["block / variety", "block / (variety + nitrogen)"])
def test_subsamples_in_fit_are_sent_to_their_stratum(blocks):
    frame = load("oats")
    (code,) = calls(said(lambda: frame.blocks.fit(f"yield ~ variety | {blocks}")))
    anova = follow(code, frame)
    assert anova.table.loc[(1, "variety"), "F"] == pytest.approx(1.48534, abs=1e-5)  # R's aov


def grid(**sizes):
    frame = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes)).to_frame(
        False
    )
    return frame.assign(y=np.random.default_rng(0).normal(size=len(frame)))


def mean_squares(frame, terms):
    return sm.stats.anova_lm(smf.ols(f"y ~ {terms}", frame.astype(str).assign(y=frame["y"])).fit())


@pytest.mark.parametrize("blocks", ["site / (row + col)", "site:row + site:col"])
def test_latin_squares_at_several_sites(blocks):
    frame = grid(site=3, row=4, col=4).eval("gen = (row + col * (1 + 2 * (site > 0))) % 4")
    expected = mean_squares(frame, "site + site:row + site:col + gen + site:gen")
    text = said(lambda: frame.blocks.np_anova(f"y ~ site * gen | {blocks}"))
    fixed, *sampled = (follow(code, frame).table.loc[(1, "gen"), "F"] for code in calls(text))
    assert fixed == pytest.approx(expected.loc["gen", "F"])
    over_sites = expected.loc["gen", "mean_sq"] / expected.loc["site:gen", "mean_sq"]
    assert sampled == pytest.approx([over_sites] * ("/" in blocks))


def test_replicates_within_sites_are_not_merged():
    frame = grid(site=5, rep=2, gen=4)
    text = said(lambda: frame.blocks.fit("y ~ gen | site / rep"))
    squares = mean_squares(frame, "site * gen")["mean_sq"]
    found = follow(calls(text)[1], frame).table.loc[(1, "gen"), "F"]
    assert found == pytest.approx(squares["gen"] / squares["site:gen"]) and "aggregate" not in text


@pytest.mark.parametrize("call", ["fit", "factorial"])
@pytest.mark.parametrize("terms", ["a * b + c | id", "a + b * c + (1 | id)", "(a + b + c)**2 | id"])
def test_factors_within_subjects_are_sent_to_their_strata(call, terms):
    frame = grid(id=6, a=2, b=2, c=3)
    code = calls(said(lambda: getattr(frame.blocks, call)(f"y ~ {terms}")))[1]
    expected = sm.stats.AnovaRM(frame, "y", "id", [*"abc"]).fit().anova_table["F Value"]
    found = follow(code, frame).table.loc[1, "F"]
    assert found[[*"abc"]].tolist() == pytest.approx(expected[[*"abc"]].tolist())


def test_units_within_treatments_are_sent_to_the_anova():
    frame = load("dental_growth")
    (code,) = calls(said(lambda: frame.blocks.fit("distance ~ sex | sex / child")))
    assert follow(code, frame).table.loc[(1, "sex"), "F"] == pytest.approx(9.29210)  # R's aov


def test_nested_error_terms_are_translated():
    frame = load("oats")
    (code,) = calls(
        said(lambda: frame.blocks.fit("yield ~ variety*nitrogen + Error(block/variety)"))
    )
    assert follow(code, frame).table.loc[(1, "variety"), "F"] == pytest.approx(1.48534, abs=1e-5)


@pytest.mark.parametrize("call", ["fit", "factorial"])
@pytest.mark.parametrize("terms", ["sex + before", "before + sex"])
def test_a_baseline_is_sent_to_covariates(call, terms):
    frame = load("dental_growth").pivot(index=["child", "sex"], columns="age", values="distance")
    frame = frame.rename(columns={8: "before", 14: "after"})
    (code,) = calls(said(lambda: getattr(frame.blocks, call)(f"after ~ {terms}")))
    assert code == f"""df.blocks.{call}("after ~ sex", covariates=['before'])"""
    assert "before" in follow(code, frame).report()


def test_a_disconnected_trial_is_analysed_by_group():
    frame = long(np.random.default_rng(0).normal(size=(6, 3)))
    frame["treatment"] += 3 * (frame["block"] > 3)
    text = said(lambda: frame.blocks.fit(FORMULA))
    assert "factorial" not in text
    chosen = follow(re.search(r"subset=(df.*\))\.$", text)[1], frame)
    expected = stats.friedmanchisquare(*frame["y"][:12].to_numpy().reshape(4, 3).T).statistic
    assert frame.blocks.fit(FORMULA, subset=chosen).statistic == pytest.approx(expected)


@pytest.mark.parametrize("call", ["fit", "cmh", "factorial", "np_anova", "sign_test"])
def test_a_melted_table_of_matched_pairs(call):
    table = pd.DataFrame({"before": [0, 0, 1, 1], "after": [0, 1, 0, 1], "n": [40, 10, 3, 20]})
    frame = table.rename_axis("pattern").reset_index().melt(["pattern", "n"], None, "time", "y")
    text = said(lambda: getattr(frame.blocks, call)("y ~ time | pattern", freq_weights="n"))
    assert "aggregate" not in text
    code = re.search(r"df\.pivot.*?fit_wide\(.*?\)", text)[0]
    assert follow(code, frame).pvalue == pytest.approx(stats.binomtest(3, 13).pvalue)
    words = code.split(".blocks")[0] + re.search(r"\.blocks\.cmh\(.*?\)", text)[0]
    assert follow(words, frame).table["statistic"].iloc[0] == pytest.approx(49 / 13)


def test_a_melted_table_of_two_factors():
    rng = np.random.default_rng(0)
    frame = long(rng.integers(4, size=(6, 4))).assign(n=np.repeat([3, 1, 4, 2, 5, 2], 4))
    frame["a"], frame["b"] = np.divmod(frame["treatment"], 2)
    text = said(lambda: frame.blocks.factorial("y ~ a * b | block", freq_weights="n"))
    mended = follow(re.search(r"use (df.*), with '\| block:copy'", text)[1], frame)
    assert mended.groupby(["block", "copy"]).size().tolist() == [4] * 17


def counts_table():
    index = pd.MultiIndex.from_product([["North", "South"], ["new", "old"], ["no", "yes"]])
    frame = index.to_frame(index=False, name=["site", "drug", "cured"])
    return frame.assign(n=[12, 30, 22, 19, 9, 25, 17, 21], y=frame["cured"] == "yes")


@pytest.mark.parametrize("call", ["fit", "cmh", "np_anova"])
@pytest.mark.parametrize(
    "column, slip, meant",
    [("site", "North.", "North"), ("site", "Nroth", "North"), ("drug", "oldd", "old")],
)
def test_a_slip_in_a_table_of_counts(call, column, slip, meant):
    frame = counts_table()
    assert not said(lambda: getattr(frame.blocks, call)("y ~ drug | site", freq_weights="n"))
    frame.loc[2, column] = slip
    text = said(lambda: getattr(frame.blocks, call)("y ~ drug | site", freq_weights="n"))
    assert repr(slip) in text and repr(meant) in text


def test_a_slip_is_named_before_the_empty_cell_that_it_causes():
    frame = load("made_mixed")
    frame.loc[frame["arm"].eq("drug").idxmax(), "arm"] = "drgu"
    assert "slip for 'drug'" in said(lambda: frame.blocks.factorial("y ~ arm * visit | subject"))


@pytest.mark.parametrize(
    "twin", [unicodedata.normalize("NFD", "Café"), "Café.", "Ca\u200bfé", "café "]
)
def test_labels_that_look_alike_are_joined(twin):
    frame = pd.DataFrame({"g": ["Café"] * 4 + [twin] * 2 + ["Tea"] * 6, "y": np.arange(12)})
    code = re.search(r"with (df\[.*)\.$", said(lambda: frame.blocks.fit("y ~ g")))[1]
    assert frame.assign(g=follow(code, frame)).blocks.fit("y ~ g").describe()["n"].tolist() == [
        6,
        6,
    ]


def read(text, **options):
    return pd.read_csv(io.StringIO(text), **options)


def options_in(text):
    return follow(
        "dict({})".format(re.search(r"[Rr]ead the file with (.*?[\]'])[.;]( |$)", text)[1]), None
    )


@pytest.mark.parametrize("labels", [["None", "low", "high"], ["NA", "EU"], ["None", "10", "20"]])
@pytest.mark.parametrize("call", ["fit", "factorial", "np_anova"])
def test_a_treatment_that_pandas_reads_as_missing(call, labels):
    text = "g,y\n" + "".join(f"{label},{i * 7 % 11}\n" for i, label in enumerate(labels * 6))
    options = options_in(said(lambda: getattr(read(text).blocks, call)("y ~ g")))
    assert getattr(read(text, **options).blocks, call)("y ~ g").nobs == 6 * len(labels)


@pytest.mark.parametrize("n_none", [1, 8])
def test_an_answer_that_pandas_reads_as_missing(n_none):
    answers = ["None"] * n_none + ["Mild", "Severe"] * 6
    text = "g,y\n" + "".join(f"{'ab'[i % 3 > 0]},{answer}\n" for i, answer in enumerate(answers))
    results = []
    warned = said(lambda: results.append(read(text).blocks.cmh("y ~ g")))
    assert bool(warned) == (n_none > 1)
    options = options_in(warned or " ".join(str(results[0]).split()))
    assert read(text, **options).blocks.cmh("y ~ g").counts["None"].sum() == n_none


def test_an_empty_column_and_an_infinite_covariate_are_named():
    wide = pd.DataFrame({"before": [0, 1, 1, 0], "after": np.nan})
    for call in wide.blocks.fit_wide, wide.blocks.cmh:
        assert "left for 'after'" in said(lambda call=call: call(columns=["before", "after"]))
    frame = grid(block=6, treatment=3).assign(x=np.r_[np.inf, np.arange(17) ** 2 % 7])
    for call, options in (
        ("np_anova", {}),
        ("fit", {"ranking": "none"}),
        ("fit", {"ranking": "quade"}),
    ):
        text = said(partial(getattr(frame.blocks, call), FORMULA, covariates="x", **options))
        assert "covariate, but 'x' has infinite" in text and "response" not in text


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ " + "*".join("abcdefgh"),
        "y ~ " + "*".join("abcdefghijklmnopqrstuvwx"),
        "y ~ z | " + "*".join("abcdefghijklmnopqrstuvwx"),
        "y ~ (" + "+".join("abcdefghijklmnopqrstuvwx") + ")**12",
    ],
)
def test_too_many_terms_are_counted_and_refused(formula):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(200, 26)), columns=[*"abcdefghijklmnopqrstuvwxyz"])
    assert "the limit is" in said(lambda: frame.blocks.np_anova(formula))


@pytest.mark.parametrize("count", ["1.397", "1 397", "1'397", "1\u00a0397"])
def test_counts_with_thousands_separators(count):
    text = f"g,y,n\na,0,{count}\na,1,500\nb,0,700\nb,1,600\n"
    message = said(lambda: read(text).blocks.cmh("y ~ g", freq_weights="n"))
    advice = re.search(r"thousands=(.).+?\1(, engine=.python.)?", message)[0]
    options = follow(f"dict({advice})", None)
    assert read(text, **options).blocks.cmh("y ~ g", freq_weights="n").nobs == 3197


@pytest.mark.parametrize("call", ["fit", "cmh"])
def test_an_empty_row_below_a_table_of_counts(call):
    frame = counts_table().drop(columns="cured")
    padded = read(frame.to_csv(index=False) + ",,,\n")
    found, expected = (
        getattr(rows.blocks, call)("y ~ drug | site", freq_weights="n") for rows in (padded, frame)
    )
    assert found.to_frame()["pvalue"].tolist() == expected.to_frame()["pvalue"].tolist()


@pytest.mark.parametrize("odd", ["#DIV/0!", "-", "n.d.", "missing"])
def test_a_placeholder_among_numbered_answers(odd):
    text = "g,y\n" + "".join(f"{'ab'[i % 2]},{i % 3 + 1}\n" for i in range(23)) + f"b,{odd}\n"
    options = options_in(said(lambda: read(text).blocks.cmh("y ~ g")))
    assert read(text, **options).blocks.cmh("y ~ g").counts.shape == (2, 3)


def test_two_header_rows():
    columns = pd.MultiIndex.from_product([["WT", "KO"], list("123456")])
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(4, 12)), columns=columns)
    code = re.search(r'use (df\.rename_axis.*?"\))', said(frame.blocks.fit_wide))[1]
    assert follow(code, frame).table["kind"].tolist() == ["between", "within", "mixed"]


@pytest.mark.parametrize("keep", [[True, False] * 10, [1.5, 2.5] * 10])
def test_the_column_of_a_subset_is_no_treatment(keep):
    values = np.random.default_rng(0).normal(2, size=(20, 3))
    frame = pd.DataFrame(values, columns=list("ABC")).assign(keep=keep)
    subset = frame["keep"] == keep[0]
    assert "'keep' is constant" in said(lambda: frame.blocks.fit_wide(subset=subset))
    found = frame.blocks.fit_wide(list("ABC"), subset=subset)
    assert found.statistic == pytest.approx(stats.friedmanchisquare(*values[::2].T).statistic)


def test_a_block_called_na():
    frame = long(np.random.default_rng(0).normal(size=(3, 4)))
    text = frame.assign(block=frame["block"].map(dict(enumerate(["EU", "NA", "AS"])))).to_csv()
    options = options_in(said(lambda: read(text).blocks.fit(FORMULA)))
    assert read(text, **options).blocks.fit(FORMULA).nobs == 12


def test_patterns_of_answers_in_fit_many():
    wide = pd.DataFrame({"before": [0, 0, 1, 1], "after": [0, 1, 0, 1], "n": [40, 10, 3, 20]})
    frame = wide.reset_index().melt(["index", "n"], var_name="time", value_name="y")
    text = said(lambda: frame.blocks.fit_many(["y"], "time | index", freq_weights="n"))
    found = follow(re.search(r"df\.pivot.*?fit_wide\(.*?\)", text)[0], frame)
    assert found.pvalue == pytest.approx(stats.binomtest(3, 13).pvalue)
