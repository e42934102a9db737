"""Robust comparisons. Expected values: the rule written out with dense matrices, and SciPy."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.anova.test_designs import F, grid
from tests.support import all_printed, load


@pytest.mark.parametrize(
    "name, formula, on, errors, pvalues",
    [
        (
            "corn",
            "yield ~ method",
            "response",
            "1.70674 1.83514 1.62357 1.82149 1.58491 1.72928",
            "0.09199 0.04065 1.626e-6 9.551e-5 0.001499 2.0e-9",
        ),
        (
            "corn",
            "yield ~ method",
            "ranks",
            "2.72738 2.72851 2.50471 2.66090 2.53229 2.54650",
            "0.0997 0.0384 8.993e-7 4.748e-5 0.001403 5.2e-10",
        ),
        (
            "first_base",
            "seconds ~ method | player",
            "aligned",
            "5.6729 6.4069 5.6729",
            "0.49608 0.02217 0.12222",
        ),
    ],
)
def test_reference_values(name, formula, on, errors, pvalues):
    found = load(name).blocks.np_anova(formula, on=on, **F).pairwise(robust=True)
    assert found.table["std_err"].tolist() == all_printed(errors)
    assert found.table["pvalue"].tolist() == all_printed(pvalues)
    assert "obust Tukey" in str(found) and "obust" in found.report()


def literal_errors(frame, y, blocks, on_ranks):
    x = np.hstack([pd.get_dummies(frame[name]) for name in ("a", *blocks)]) * 1.0
    inverse, a = np.linalg.pinv(x, 1e-10), frame["a"].to_numpy()
    hat, means = x @ inverse, (inverse @ y)[a].round(9)
    residuals = y - hat @ y
    w, errors = residuals**2 / (1 - hat.diagonal()), []
    for u, v in itertools.combinations(range(a.max() + 1), 2):
        weights, pair = inverse[u] - inverse[v], np.isin(a, [u, v])
        low, high, k = means[pair].min(), means[pair].max(), pair.sum()
        spreads = [
            residuals @ residuals / (len(y) - hat.trace()),
            w[(low <= means) & (means <= high)].mean(),
            w[(low < means) & (means < high) | pair].mean(),
            on_ranks * k * (k + 1) / 12,
        ]
        errors.append(np.sqrt(max(weights**2 @ w, weights @ weights * max(spreads))))
    return errors


@pytest.mark.parametrize("on", ["response", "aligned"])
@pytest.mark.parametrize("blocks", ["", "r", "rc"])
@pytest.mark.parametrize("lost, tied", [(0, False), (0, True), (3, False), (3, True)])
def test_against_the_rule_written_out(on, blocks, lost, tied):
    frame = grid(lost + tied, r=6, c=6).eval("a = (r + c) % 6").iloc[lost:]
    frame = frame.assign(y=(frame["y"] > 0) * 1.0 if tied else np.exp(2 * frame["y"]))
    formula = "y ~ a" + " | " * bool(blocks) + " + ".join(blocks)
    anova, y = frame.blocks.np_anova(formula, on=on, **F), frame["y"].to_numpy()
    if on == "aligned":
        x = np.column_stack([0 * y + 1, *(pd.get_dummies(frame[name]) for name in blocks)])
        y = stats.rankdata((y - x @ np.linalg.pinv(x, 1e-10) @ y).round(9))
    found = anova.pairwise(robust=True).table
    np.testing.assert_allclose(found["std_err"], literal_errors(frame, y, blocks, on == "aligned"))
    assert (found["df"] == len(frame) - 6 - 5 * len(blocks)).all()


def test_intervals_letters_and_figures_follow_the_robust_verdicts():
    frame = grid(r=3, a=8).eval("y = y + 30 * (a == 7) + (a == 0) * (9 + 12 * (r == 0))")
    anova = frame.blocks.np_anova("y ~ a | r")
    tukey, robust = anova.pairwise(), anova.pairwise(robust=True)
    table, ends = robust.table, robust.conf_int()
    half_width = stats.studentized_range.ppf(0.95, 8, 14) / np.sqrt(2) * table["std_err"]
    np.testing.assert_allclose(ends["upper"], table["diff"] + half_width, atol=1e-4)
    declared, confirmed = tukey.table["reject"].sum(), table["reject"].sum()
    assert declared > confirmed > 0
    counted = f"Of the {declared} significant differences, {declared - confirmed} could not"
    assert counted in " ".join(str(tukey).split()) and "robust=True" in str(tukey)
    assert "could not be confirmed" not in " ".join(str(robust).split())
    letters = anova.describe(comparisons=robust)["letters"]
    assert letters.equals(robust.letters()) and not letters.equals(tukey.letters())
    assert robust.rank_intervals()["lower"].sum() == 8 + confirmed
    pytest.importorskip("matplotlib")
    texts = [text.get_text() for text in anova.plot(comparisons=robust).texts]
    assert set(letters) <= set(texts)


def test_against_a_control_it_has_dunnetts_law():
    anova = load("corn").blocks.np_anova("yield ~ method", **F)
    robust, every = anova.pairwise(control=1, robust=True), anova.pairwise(robust=True)
    np.testing.assert_allclose(robust.table["std_err"], every.table["std_err"][:3])
    ratios = [
        (found.conf_int()["upper"] - found.table["diff"]) / found.table["std_err"]
        for found in (robust, anova.pairwise(control=1))
    ]
    np.testing.assert_allclose(*ratios)


@pytest.mark.parametrize(
    "formula, options, asked, message",
    [
        ("y ~ a | r", {}, {"order": 2}, "order 1"),
        ("y ~ a | r", {"covariates": "x"}, {}, "covariates"),
        ("y ~ a + I(x) | r", {}, {}, "covariates"),
        ("y ~ a | r / a", {}, {}, "smallest blocks"),
        ("y ~ a * b | r / a", {}, {"term": "b"}, "smallest blocks"),
        ("y ~ a * b | r", {}, {"term": "a:b"}, "one treatment term"),
        ("y ~ a:b | r", {}, {"term": "a", "by": "b"}, "one treatment term"),
        ("y ~ a:b | r", {"on": "ranks"}, {}, "on='aligned'"),
        ("y ~ a:b", {"subset": lambda d: d.eval("a + b > 0 or r == 0")}, {}, "'0:0'"),
    ],
)
def test_outside_its_scope_it_is_refused(formula, options, asked, message):
    frame = grid(r=5, a=3, b=2).assign(x=lambda d: np.sin(d.index**2))
    anova = frame.blocks.np_anova(formula, 2, method="asymptotic", **options)
    with pytest.raises(pnp.DesignError, match=message):
        anova.pairwise(robust=True, **asked)
    assert anova.pairwise(**asked).table["pvalue"].notna().all()


def test_the_call_advised_for_several_factors_compares_their_cells():
    df = grid(r=5, a=3, b=2)
    with pytest.raises(pnp.DesignError) as error:
        df.blocks.np_anova("y ~ a * b | r").pairwise("a", robust=True)
    found = eval(re.search(r"df\.blocks.*\)", str(error.value))[0], {"df": df})
    expected = literal_errors(df.eval("a = 2 * a + b"), df["y"].to_numpy(), "r", False)
    np.testing.assert_allclose(found.table["std_err"], expected)


@pytest.mark.parametrize("on", ["ranks", "aligned"])
def test_a_significant_test_of_ranks_without_a_pair_names_the_call(on):
    frame = grid(r=2, a=12).eval("y = y + a")
    found = frame.blocks.np_anova("y ~ a | r", on=on, **F).pairwise()
    assert not found.table["reject"].any() and "pairwise(robust=True)" in str(found)
    assert ("on='aligned'" in str(found)) == (on == "ranks")
    robust = frame.blocks.np_anova("y ~ a | r", on="aligned", **F).pairwise(robust=True)
    assert robust.table["reject"].sum() > 20
    quiet = grid(r=2, a=12).blocks.np_anova("y ~ a | r", on=on, **F).pairwise()
    assert "robust" not in str(quiet)
