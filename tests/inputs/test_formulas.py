"""Formulas, keywords and arrays. Expected values: SciPy on the clean numbers."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import pdnonpar as pnp
from tests.support import FORMULA, long

MATRIX = np.random.default_rng(1).integers(1, 30, size=(6, 4))
FRAME = long(MATRIX)
EXPECTED = pytest.approx(stats.friedmanchisquare(*MATRIX.T).statistic)


@pytest.mark.parametrize(
    "names, text",
    [
        (("yield", "class", "blocks"), "yield ~ class | blocks"),
        (("yield", "class", "in"), "np.log(yield) ~ C(class) | in"),
        (("my score", "variété", "judge's id"), "my score ~ variété | judge's id"),
        (("a~b", "c|d", "e:f"), "`a~b` ~ `c|d` | `e:f`"),
        (("my score", "C", "Q"), 'np.sqrt(Q("my score")) ~ C(C) | Q'),
        (("time (s)", "t", "b"), "I(2 * `time (s)`)~t|b"),
        (("time (s)", "a-b", "b"), "time (s) ~ a-b | b"),
    ],
)
def test_names(names, text):
    frame = FRAME[["y", "treatment", "block"]].set_axis(names, axis=1)
    assert frame.blocks.fit(text).statistic == EXPECTED


def test_the_callers_variables():
    def shift(values):
        return values + 1

    offsets = 100.0 * FRAME["block"].to_numpy()  # noqa: F841
    text = "shift(y) + offsets ~ treatment | block"
    assert FRAME.blocks.fit(text).statistic == EXPECTED
    assert FRAME.blocks.np_anova(text).nobs == 24
    assert pnp.RankModel.from_formula(text, FRAME).fit().statistic == EXPECTED


def test_keywords_evaluate_nothing():
    frame = FRAME.set_axis([0, ("a", 1), "1 / 0"], axis=1)
    assert frame.blocks.fit(response="1 / 0", treatment=("a", 1), block=0).statistic == EXPECTED
    with pytest.raises(pnp.FormulaError, match="no column"):
        FRAME.blocks.fit(response="np.log(y)", treatment="treatment")


def test_arrays():
    model = pnp.RankModel(list(FRAME["y"]), FRAME["treatment"].to_numpy(), FRAME["block"])
    assert model.fit().statistic == EXPECTED and model.fit().model is model
    with pytest.raises(pnp.DesignError, match="equally long"):
        pnp.RankModel([1, 2, 3], [1, 2])
    with pytest.raises(pnp.DesignError, match="different indexes"):
        pnp.RankModel(FRAME["y"], FRAME["treatment"].iloc[::-1])


def test_crossed_labels():
    frame = FRAME.assign(a=FRAME["treatment"] // 2, b=FRAME["treatment"] % 2)
    frame = frame.assign(site=frame["block"] // 3, plot=frame["block"] % 3)
    res = frame.blocks.fit("y ~ a:b | site:plot")
    assert res.statistic == EXPECTED and list(res.params.index) == ["0:0", "0:1", "1:0", "1:1"]


@pytest.mark.parametrize(
    "labels, term, options, order, declared",
    [
        (["T10", "T2", "t3", "T1"], "g", {}, ["T1", "T2", "t3", "T10"], False),
        ([10, 2, 0.5, -1], "g", {}, [-1, 0.5, 2, 10], True),
        (list("abcd"), "g", {"levels": list("dcab")}, list("dcab"), True),
        (list("abcd"), "C(g, levels=list('badc'))", {}, list("badc"), True),
        (pd.Categorical(list("abcd"), list("cadb")), "g", {}, list("cadb"), False),
        (pd.Categorical(list("abcd"), list("cadb"), True), "g", {}, list("cadb"), True),
    ],
)
def test_treatment_order(labels, term, options, order, declared):
    frame = FRAME.assign(g=pd.Series(labels).take(FRAME["treatment"]).array)
    res = frame.blocks.fit(f"y ~ {term} | block", **options)
    assert (list(res.design.treatments), res.design.ordered) == (order, declared)
    assert list(res.rank_sums[list(labels)]) == list(stats.rankdata(MATRIX, axis=1).sum(axis=0))


@pytest.mark.parametrize(
    "text, message",
    [
        ("y ~ treatmnt | block", "Did you mean 'treatment'"),
        ("np.log(yy) ~ treatment", "no column 'yy'"),
        ("y treatment", "no '~'"),
        ("y ~ treatment |", "missing after"),
        ("~ treatment", "missing before"),
        ("y ~ treatment | block | y", "second '|'"),
        ("y | block ~ treatment", "comes last"),
        ("np.log(y ~ treatment", "never closed"),
        ("y ~ treatment + block", "np_anova"),
        ("y ~ 1", "sign_test"),
        ("y ~ treatment | treatment", "two roles"),
        ("", "empty"),
        (3, "must be a string"),
    ],
)
def test_malformed_formulas(text, message):
    with pytest.raises(pnp.FormulaError, match=message):
        FRAME.blocks.fit(text)


@pytest.mark.parametrize("labels", [int, str])
@pytest.mark.parametrize(
    ("call", "text", "message"),
    [
        ("np_anova", "y ~ a + (1 | block)", "no random effects"),
        ("np_anova", "y ~ a + (1 + a | block)", "no random effects"),
        ("np_anova", "y ~ a + C(1 | block)", "no random effects"),
        ("np_anova", "y ~ a + I(a ^ 2)", "no power"),
        ("np_anova", "y ~ a | site - block", "nest or cross"),
        ("fit", "y ~ (a | block)", "no random effects"),
        ("fit", "y ~ a + (1 | block)", "goes after a bar"),
        ("fit", "y ~ a | site/block", "nest or cross"),
        ("fit", "y ~ (a + site) | block", "nest or cross"),
        ("fit", "y ~ a - 1 | block", "nest or cross"),
        ("fit", "y + site ~ a | block", "fit_many"),
    ],
)
def test_other_formula_languages_are_not_taken_for_arithmetic(call, text, message, labels):
    rows = np.arange(24)
    frame = pd.DataFrame({"a": rows % 3, "block": rows // 3 % 4 + 1, "site": rows // 12 + 1})
    frame = frame.astype(labels).assign(y=np.random.default_rng(0).normal(size=24))
    with pytest.raises(pnp.FormulaError, match=message):
        getattr(frame.blocks, call)(text)


@pytest.mark.parametrize("term", ["I((a == 1) | (a == 2))", "I(a - a % 2)", "a // 2"])
def test_arithmetic_that_is_plainly_meant(term):
    frame = pd.DataFrame({"a": [0, 1, 2, 3] * 2, "y": range(8)})
    assert frame.blocks.fit(f"I(y + a) ~ {term}").params.shape == (2,)


def test_unknown_options_are_refused():
    with pytest.raises(TypeError, match="'asending'"):
        FRAME.blocks.fit(FORMULA, asending=False)
    with pytest.raises(TypeError, match="'ranking'"):
        FRAME.blocks.median_test("y ~ treatment", ranking="quade")
    with pytest.raises(TypeError, match="'seed'"):
        FRAME.blocks.fit(FORMULA).page(seed=1)


@pytest.mark.parametrize(
    ("call", "way_out"),
    [
        (lambda: FRAME.blocks.fit(FORMULA, random_state=1), "'rng'"),
        (lambda: FRAME.blocks.fit(FORMULA).pairwise(method="dunn"), "procedure='dunn'"),
        (lambda: FRAME.assign(x=-FRAME["y"]).blocks.sign_test("y ~ x"), "after - before ~ 1"),
        (lambda: pnp.blocks_needed([0, 0.3, 0.6]), "scipy.stats.norm"),
    ],
)
def test_likely_slips_are_shown_the_way_out(call, way_out):
    with pytest.raises((TypeError, ValueError), match=way_out):
        call()
