"""Whatever a call says, it gets a result or one of our errors, which names the way out."""

import warnings

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from pdnonpar._engine.nulls.law import Law, PValue
from tests.support import FORMULA, design

FRAME = design("complete", 0, copies=2).assign(plot=1, text="a", x=np.arange(24) / 7)
ATOMS = [
    "y",
    "y",
    "y",
    "g",
    "g",
    "g",
    "b",
    "b",
    "x",
    "gap",
    "text",
    "flag",
    "when",
    "cat",
    "`y`",
    "1",
    "0",
    "2.5",
    "None",
    "nothing",
    "'a'",
    "np.pi",
    "[1,2]",
    "(y,g)",
    "#",
]
CALLS = [
    "C({})",
    "I({})",
    "np.log({})",
    "center({})",
    "bs({},df=3)",
    "standardize({})",
    "Q({})",
    "-{}",
    "~{}",
    "({})",
    "{}[0]",
    "{}.T",
    "C({},levels={})",
    "C({},Treatment({}))",
    "np.where({},{},0)",
    "[{},{}]",
    "len({})",
    "{}.str[0]",
    "{}.cat.codes",
]
SIGNS = ["+", "-", "*", "/", ":", "**", "&", "^", "%", ">", "==", "|", "//", "@", ","]


def random_term(rng, depth=0):
    choice = rng.random()
    if choice < 0.5 or depth > 1:
        return rng.choice(ATOMS)
    if choice < 0.8:
        call = rng.choice(CALLS)
        return call.format(*(random_term(rng, depth + 1) for _ in range(call.count("{}"))))
    return f"{random_term(rng, depth + 1)} {rng.choice(SIGNS)} {random_term(rng, depth + 1)}"


def try_random_formulas(seed, count):
    rng = np.random.default_rng(seed)
    frame = FRAME.rename(columns={"treatment": "g", "block": "b"}).assign(
        gap=lambda d: d["x"].where(d.index != 3),
        text=list("abcd") * 6,
        flag=lambda d: d["y"] > 0,
        when=pd.date_range("2020", periods=24),
        cat=pd.Categorical(list("lh") * 12, list("lh"), True),
    )
    calls, results = ["fit", "np_anova", "sign_test", "rank_sum_test", "runs_test", "rank"], 0
    for _ in range(count):
        parts = [random_term(rng) if rng.random() < 0.5 else plain for plain in "ygb"]
        text = "{} ~ {}".format(*parts) + f" | {parts[2]}" * (rng.random() < 0.5)
        name = rng.choice(calls)
        options = {} if name == "rank" else {"method": "asymptotic"}
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                res = getattr(frame.blocks, name)(text, **options)
        except (pnp.FormulaError, pnp.DesignError) as error:
            assert "fault in pdnonpar" not in str(error), text
        except Exception as error:
            raise AssertionError(f"{name}({text!r})") from error
        else:
            assert 0 < getattr(res, "pvalue", 1) <= 1, text
            results += 1
    return results


@pytest.mark.slow
def test_random_formulas():
    assert try_random_formulas(0, 700) > 50


@pytest.mark.parametrize(
    "text, message",
    [
        ("y ~ treatment | block #2", "backticks"),
        ("y ~ treatment | block & plot", "a:b"),
        ("y ~ C(treatment, levels={0, 1, 2})", "A set has no order"),
        ("y ~ C(treatment, levels=[[0], 1])", "flat list"),
        ("y ~ center(text)", "could not be evaluated"),
        ("(y, 1) ~ treatment", "ragged"),
        ("C(treatment) ~ treatment", "two roles"),
    ],
)
def test_formulas_that_would_mislead(text, message):
    with pytest.raises((pnp.FormulaError, pnp.DesignError), match=message):
        FRAME.blocks.fit(text)


def test_a_reference_level_points_to_control():
    with pytest.warns(pnp.DesignWarning, match="control="):
        FRAME.blocks.fit("y ~ C(treatment, Treatment(1)) | block")


def test_one_gap_does_not_spoil_a_transform():
    frame = FRAME.assign(x=FRAME["x"].where(FRAME.index > 0))
    assert frame.blocks.np_anova("y ~ treatment + center(x)").nobs == 23


@pytest.mark.parametrize("by", [None, "plot"])
def test_a_factor_is_no_response(by):
    with pytest.raises(pnp.FormulaError, match="among the responses"):
        FRAME.blocks.fit_many(["y", by or "treatment"], "treatment | block", by=by)


@pytest.mark.parametrize(
    "name, ours", [("dv", "response="), ("within", "treatment="), ("subject", "block=")]
)
def test_other_libraries_keywords_get_our_spelling(name, ours):
    with pytest.raises(TypeError, match=f"Use {ours}"):
        FRAME.blocks.fit(**{name: "y"})


def test_bad_plain_arguments():
    with pytest.raises(ValueError, match="one matplotlib Axes"):
        FRAME.blocks.fit(FORMULA).plot(ax="left")
    with pytest.raises(ValueError, match="A test must be one of"):
        pnp.power([stats.norm()] * 3, 5, tests=None)


def test_huge_requests_are_refused_or_cut_down():
    with pytest.raises(pnp.ExactLimitError):
        pnp.null_distribution("friedman", 3, 10**8, method="exact")
    with pytest.raises(pnp.ExactLimitError):
        pnp.power([stats.norm()] * 3, 10**9)
    assert len(FRAME.blocks.fit(FORMULA).np_anova(orders=10**9).means.columns) == 2


def test_a_density_that_repeats_gets_no_exact_power():
    laws = [stats.vonmises(1)] * 3
    row = pnp.power(laws, 10, tests="friedman", n_simulations=5000, rng=0).iloc[0]
    assert row["power"] == pytest.approx(row["size"], abs=0.012)
    with pytest.raises(pnp.DesignError, match="do not add up"):
        pnp.ordering_probabilities(laws)


def test_what_is_not_a_number_never_becomes_a_pvalue():
    law = Law(lambda: iter([(np.zeros(3), None)]), 3)
    for work in (
        lambda: PValue(np.nan, "exact"),
        lambda: law.pvalue(lambda x: x, np.nan),
        lambda: law.pvalue(lambda x: x + np.nan, 1.0),
    ):
        with pytest.raises(pnp.DesignError, match="no result"):
            work()
