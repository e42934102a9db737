"""Expected values: Rayner (2016), R's car, statsmodels' anova_lm, and brute force."""

import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from statsmodels.stats.anova import anova_lm

import pdnonpar as pnp
from tests.support import KINDS, all_printed, design, fit, formula, load, long, printed


def polynomial(values, order):
    x = (values - np.mean(values)) / np.std(values)
    q, r = np.linalg.qr(np.vander(x, order + 1, increasing=True))
    return q[:, order] * np.sign(r[order, order]) * np.sqrt(len(x))


def latin_square(n, seed):
    frame = pd.DataFrame(itertools.product(range(n), repeat=2), columns=["row", "column"])
    frame["a"] = (frame["row"] + frame["column"]) % n
    return frame.assign(y=np.random.default_rng(seed).normal(size=n * n) + 0.5 * frame["a"])


@pytest.mark.parametrize(
    "name, on, pvalues, normality",
    [
        ("tomato", "response", "0.49777 0.22766 0.68151", "0.0052 0.0000 0.0014"),
        ("lemonade", "response", "0.05037 0.92323 0.00466", "0.0211 0.0000 0.0125"),
        ("ice_cream", "response", "0.00490 0.61178", "0.4445 0.5992"),
        ("vanilla", "response", "0.00009 0.04732 0.02832", "0.3186"),
        ("chocolate", "response", "0.91783 0.00371 0.50789", "0.0001"),
        ("word_processors", "response", "0.16257 0.21516 0.81172", "0.0083"),
        ("word_processors", "ranks", "0.00026 0.00875 0.11483", "0.6209"),
    ],
)
def test_reference_values(name, on, pvalues, normality):
    res = fit(name)
    found = res.np_anova(on=on, method="asymptotic")
    assert list(found.table.xs(res.params.index.name, level="term").pvalue) == all_printed(pvalues)
    assert list(found.normality["pvalue"])[: len(normality.split())] == all_printed(normality)


def test_other_reference_values():
    tomato = fit("tomato").np_anova(on="response")
    assert list(tomato.table["F"]) == all_printed("0.79858 1.47083 0.50248")
    assert list(tomato.table) == ["sum_sq", "df", "df_resid", "F", "pvalue", "method"]
    alone = load("tomato").assign(five=lambda d: d["score"] == 5).blocks.np_anova("score ~ five")
    assert list(alone.means.loc[True]) == all_printed("-1.6532 2.2583 -2.7114")
    means = fit("lemonade").np_anova().means[3]
    assert list(means) == all_printed("-0.141 0.424 0.778 -0.141 -0.919")
    experts = fit("word_processors").np_anova(on="response").table.loc[(1, "expert")]
    assert experts["pvalue"] == printed("0.27174")
    assert "Orders stop at 2" in str(fit("ice_cream").np_anova())


def test_factorial_reference_values():
    frame = load("made_factorial")
    table = frame.blocks.np_anova("y ~ a * b | block").table.drop("block", level="term")
    expected = "1.3199 1.4443 0.3995 0.0012 7.9025 0.5446 0.1945 0.2414 0.4866"
    assert list(table["F"]) == all_printed(expected) and set(table["df_resid"]) == {24}
    third = pnp.NPAnova.from_formula("y ~ a * b | block", frame, typ=3).fit().table.loc[1]
    assert list(third["F"][["a", "b", "a:b"]]) == all_printed("1.4028 1.3537 0.3995")


def assert_matches(found, frame, terms, values, typ, names):
    for order in found.table.index.unique("order"):
        model = smf.ols(f"z ~ {terms}", frame.assign(z=polynomial(values, order))).fit()
        expected = anova_lm(model, typ=typ).loc[list(names.values())]
        rows = found.table.loc[order].loc[list(names)]
        columns = ["sum_sq", "df", "F"]
        np.testing.assert_allclose(rows[columns], expected[columns], rtol=1e-6, atol=1e-9)
        np.testing.assert_allclose(rows["pvalue"], expected["PR(>F)"], rtol=1e-6)


@pytest.mark.filterwarnings("ignore:The blocks differ in spread")
@pytest.mark.parametrize("on", ["ranks", "response"])
@pytest.mark.parametrize("kind", KINDS)
def test_one_factor_against_statsmodels(kind, on):
    frame = design(kind, 1, levels=9, copies=3)
    values = frame.groupby("block")["y"].rank() if on == "ranks" else frame["y"]
    names = {"treatment": "C(treatment)", **({} if kind == "one-way" else {"block": "C(block)"})}
    found = frame.blocks.fit(formula(kind)).np_anova(on=on, method="asymptotic")
    assert_matches(found, frame, " + ".join(names.values()), values, 2, names)
    direct = frame.blocks.np_anova(formula(kind), on=on, method="asymptotic")
    pd.testing.assert_frame_equal(direct.table, found.table)


@pytest.mark.parametrize("typ", [2, 3])
def test_three_unbalanced_factors_and_a_covariate_against_statsmodels(typ):
    rng = np.random.default_rng(typ)
    frame = pd.DataFrame(
        {name: rng.integers(k, size=200) for name, k in zip("abcj", (2, 3, 2, 7), strict=True)}
    )
    frame = frame.assign(x=rng.normal(size=200), y=rng.exponential(size=200) + frame["a"])
    found = frame.blocks.np_anova(
        "y ~ a * b * c + I(x) | j", orders=4, typ=typ, method="asymptotic"
    )
    terms = ["a", "b", "c", "a:b", "a:c", "b:c", "a:b:c", "j"]
    names = {term: ":".join(f"C({f}, Sum)" for f in term.split(":")) for term in terms}
    names["I(x)"] = "x"
    assert_matches(found, frame, " + ".join(names.values()), frame["y"], typ, names)
    expected = pd.Series(polynomial(frame["y"], 2)).groupby(frame["b"]).mean()
    np.testing.assert_allclose(found.means.loc["b"][2], expected)


def test_latin_square_against_statsmodels():
    frame = latin_square(5, 0).drop(index=7)
    found = frame.blocks.np_anova("y ~ a | row + column")
    names = {name: f"C({name})" for name in ("a", "row", "column")}
    assert_matches(found, frame, " + ".join(names.values()), frame["y"], 2, names)
    assert "randomised square" in str(found.summary())


def f_values(samples, full, reduced):
    def squares(x):
        return ((samples - samples @ x @ np.linalg.pinv(x)) ** 2).sum(axis=1)

    return (squares(reduced) - squares(full)) / squares(full)


def test_permutation_within_blocks_samples_freedman_and_lanes_law():
    frame = long([[1, 2, 2, 7], [0, 3, 5, 4], [2, 2, 9, 6]])
    frame = frame.assign(a=frame["treatment"] // 2, b=frame["treatment"] % 2).drop(index=5)
    table = frame.blocks.np_anova("y ~ a + b | block", method="permutation", rng=0).table
    blocks = [itertools.permutations(rows) for rows in frame.groupby("block").indices.values()]
    orders = np.array([sum(parts, ()) for parts in itertools.product(*blocks)])
    full = np.column_stack([frame["a"], frame["b"], np.eye(3)[frame["block"]]])
    for order, (column, term) in itertools.product((1, 2, 3), enumerate("ab")):
        scores, reduced = polynomial(frame["y"], order), np.delete(full, column, axis=1)
        fitted = reduced @ np.linalg.pinv(reduced) @ scores
        f = f_values(fitted + (scores - fitted)[orders], full, reduced)
        row = table.loc[(order, term)]
        assert abs(row["pvalue"] - np.mean(f >= f[0] - 1e-9)) <= 4 * row["pvalue_se"] + 1e-9
    assert set(table.xs("block", level="term")["method"]) == {"asymptotic"}


def test_permutation_in_a_latin_square_is_free():
    frame = latin_square(4, 1)
    table = frame.blocks.np_anova("y ~ a | row + column", 2, method="permutation", rng=0).table
    orders = np.random.default_rng(1).permuted(np.tile(np.arange(16), (40000, 1)), axis=1)
    orders[0] = np.arange(16)
    full = np.hstack([np.eye(4)[frame[name]] for name in ("a", "row", "column")])
    for order in 1, 2:
        f = f_values(polynomial(frame["y"], order)[orders], full, full[:, 4:])
        row = table.loc[(order, "a")]
        assert abs(row["pvalue"] - np.mean(f >= f[0] - 1e-9)) <= 4.5 * row["pvalue_se"]


def test_permutation_against_published_and_exact_values():
    tomato = fit("tomato", method="permutation", rng=0, n_resamples=40000)
    assert tomato.pvalue == pytest.approx(0.5824, abs=0.015)
    pvalues = tomato.np_anova(on="response").table["pvalue"]
    assert list(pvalues) == pytest.approx([0.4968, 0.2266, 0.6833], abs=0.015)
    # F rises with Durbin's statistic, so both have the exact p-value 0.018004.
    row = fit("ice_cream").np_anova(method="permutation", rng=0, n_resamples=40000).table.iloc[0]
    assert row["pvalue"] == pytest.approx(0.018004, abs=4 * row["pvalue_se"])


def test_caveat_on_shifts_appears_only_when_it_applies():
    assert "plain shift" in " ".join(str(fit("vanilla").np_anova()).split())
    assert "plain shift" not in " ".join(str(fit("tomato").np_anova()).split())
    assert "exploratory" in str(fit("tomato").np_anova())


def test_a_perfect_fit_has_no_pvalue_and_says_why():
    found = long([[1, 2, 3]] * 4).blocks.fit("y ~ treatment | block").np_anova()
    assert found.table["pvalue"].isna().all() and "no residual variation" in str(found)


def test_awkward_names_and_missing_values():
    frame = load("made_factorial")
    expected = frame.drop(index=3).blocks.np_anova("y ~ a * b | block").table
    frame.loc[3, "b"] = None
    frame = frame.rename(columns={"a": "class", "b": "dose (mg)", "y": "yield"})
    for text in (
        "yield ~ class * `dose (mg)` | block",
        'yield ~ (class + Q("dose (mg)"))**2 | block',
    ):
        found = frame.blocks.np_anova(text)
        np.testing.assert_allclose(found.table["F"], expected["F"])
        assert "missing in 1 row" in " ".join(str(found).split())


@pytest.mark.parametrize(
    "rows, text, options, message",
    [
        (
            "not (a == 'p' and b == 'x')",
            "y ~ a * b | block",
            {"typ": 3},
            "empty cell: a='p' with b='x'",
        ),
        ("block == 1", "y ~ a * b", {"aggregate": "mean"}, "no blocks"),
        ("block > 0", "y ~ a * b * block", {}, "no residual degrees|empty cell"),
        ("block == 1", "y ~ a * b | block", {"aggregate": "mean"}, "no residual degrees"),
        ("block > 0", "y ~ a + I(a == 'p') | block + b", {}, "no degrees of freedom left"),
        ("a == 'p'", "y ~ a + b", {}, "only one level"),
        ("block > 0", "y ~ a * bb", {}, "Did you mean 'b'"),
        ("block > 0", "y ~ 1 | block", {}, "no factor"),
        ("block > 0", "y ~ a + | block", {}, "missing"),
        ("block > 0", "y ~ a", {"method": "exact"}, "permutation"),
        ("block > 0", "y ~ a", {"typ": 1}, "typ"),
        ("block > 0", "y ~ a | b + block", {"on": "ranks"}, "ambiguous"),
    ],
)
def test_bad_models(rows, text, options, message):
    with pytest.raises(ValueError, match=message):
        load("made_factorial").query(rows).blocks.np_anova(text, **options)


@pytest.mark.parametrize("typ", [2, 3])
@pytest.mark.parametrize("block", ["", " | block"])
def test_nested_terms_against_statsmodels(block, typ):
    frame = load("made_factorial")
    found = frame.blocks.np_anova("y ~ a / b" + block, typ=typ, method="asymptotic")
    names = {"a": "C(a, Sum)", "a:b": "C(a, Sum):C(b, Sum)"} | (
        {"block": "C(block)"} if block else {}
    )
    assert_matches(found, frame, " + ".join(names.values()), frame["y"], typ, names)


def test_a_covariate_far_from_zero_gets_a_way_out():
    frame = load("made_factorial").assign(x=lambda d: np.sin(d.index))
    expected = frame.blocks.np_anova("y ~ a * x").table["F"]
    frame["x"] += 1e6
    with pytest.raises(pnp.DesignError, match=r"center\(x\)"):
        frame.blocks.np_anova("y ~ a * I(x)")
    np.testing.assert_allclose(
        frame.blocks.np_anova("y ~ a * center(x)").table["F"], expected, 1e-6
    )


def test_rounding_in_cell_means_is_no_difference():
    frame = long([[0.1, 0.2, 0.15, 0.15]] * 3).assign(treatment=lambda d: d["treatment"] // 2)
    with pytest.warns(pnp.DesignWarning, match="constant"):
        found = frame.blocks.np_anova("y ~ treatment | block", aggregate="mean")
    assert found.table.empty and "Orders stop at 0" in str(found)
