"""Numbers and names in a paper. The expected texts were worked out by hand."""

import numpy as np
import pandas as pd
import pytest

from pdnonpar._inputs.columns.column import Column
from pdnonpar._inputs.columns.response import read_response
from pdnonpar._output import digits
from pdnonpar._output.digits import BOUNDED, PLAIN, Scale
from pdnonpar._output.escapes import typeset
from pdnonpar._output.names import joined, level_names, quoted


def scale(values, located=False):
    return Scale.of(read_response(Column("y", pd.Series(values))), located)


def shown(texts):
    return typeset(" ".join(texts))


@pytest.mark.parametrize(
    "value, text",
    [(0.0816, "0.082"), (0.0996, "0.10"), (6.335, "6.34"), (-1e-17, "0.00"), (-2.5, "-2.50")],
)
def test_a_statistic_is_rounded_once(value, text):
    assert typeset(digits.statistic_text("H", value, 2, n=1200)) == f"H(2, N = 1,200) = {text}"


@pytest.mark.parametrize(
    "kind, values, text",
    [
        (PLAIN, [0.9529, 0.9523, 0.9535], "0.9529 0.9523 0.9535"),
        (PLAIN, [0.8333, 0.0556, 1.6111], "0.83 0.06 1.61"),
        (PLAIN, [0.5, 0.0031, 0.9969], "0.50 0.003 1.00"),
        (PLAIN, [1.0, -np.inf, 2.0], "1.00 -∞ 2.00"),
        (BOUNDED, [0.176, 0.0, 0.481], ".18 .00 .48"),
        (BOUNDED, [0.9, 0.6, 0.9987], ".90 .60 .999"),
        (Scale(0), [1.0, 0.0, 2.0], "1 0 2"),
        (Scale(0), [1.5, 0.5, 2.0], "1.5 0.5 2.0"),
        (Scale(0), [1234.5, 1100.0, 1400.5], "1235 1100 1401"),
    ],
)
def test_an_interval_gets_the_digits_of_its_width(kind, values, text):
    assert shown(kind.numbers(values, interval=True)) == text


def test_digits_follow_the_precision_of_the_data():
    assert shown(scale([21.5, 23.0, 26.5, 27.0]).numbers([25, 26.75])) == "25.0 26.8"
    assert shown(scale([1, 2, 4, 5]).numbers([3, 4])) == "3 4"
    assert shown(scale([1, 2, 4, 5]).numbers([3.5, 4])) == "3.5 4.0"
    noise = np.random.default_rng(0).normal(size=50)
    assert shown(scale(noise).numbers([1 / 3])) == "0.33"
    assert shown(scale(noise / 1000).numbers([1 / 3000])) == "0.00033"
    assert shown(scale(noise * 1e-12).numbers([1.234e-12])) == "1.23e-12"
    assert shown(scale(noise).numbers([1 / 3], digits=4)) == "0.3333"


def test_dates_durations_and_categories_print_as_such():
    days = pd.date_range("2020-01-01", periods=12)
    assert scale(days, True).numbers([1578312000.0]) == ["2020-01-06"]  # noon of that day
    hours = pd.date_range("2020-01-01", periods=12, freq="13h")
    assert scale(hours, True).numbers([1578312000.0]) == ["2020-01-06 12:00"]
    assert scale(days, True).numbers([1578268800.0]) == ["2020-01-06"]
    assert (scale(days).numbers([129600.0]), scale(days).unit) == (["1.5"], " days")
    laps = scale(pd.to_timedelta([5.4, 5.55, 5.62, 5.9], unit="s"))
    assert (laps.numbers([0.075]), laps.unit) == (["0.08"], " s")
    answers = pd.Categorical(["poor", "good"], ["poor", "fair", "good"], ordered=True)
    assert scale(answers, True).numbers([1, 2.5]) == ["poor", "fair to good"]


@pytest.mark.parametrize(
    "value, text",
    [(0.0496, "p = .0496"), (0.0504, "p = .0504"), (2e-9, "p < .001"), (1, "p > .999")],
)
def test_rounding_never_carries_a_pvalue_across_alpha(value, text):
    assert typeset(digits.p_text(value)) == text


def test_bounds_on_several_pvalues_are_true():
    assert typeset(digits.p_floor([0.339, 0.8], 0.05)) == "p ≥ .33"
    assert typeset(digits.p_floor([0.0527, 0.8], 0.05)) == "p ≥ .052"
    assert typeset(digits.p_ceiling([0.0121, 0.001], 0.05)) == "p ≤ .013"
    assert [digits.percent(x) for x in (0, 0.003, 1 / 3, 0.9996)] == ["0%", "0.3%", "33%", "99.96%"]


def test_names_read_well_in_a_sentence():
    assert level_names(pd.Index([8, 10], name="C(age)"), {"C(age)": "age"}) == ["age 8", "age 10"]
    assert level_names(pd.Index(["A", "B"], name="diet"), {}) == ["diet A", "diet B"]
    assert level_names(pd.Index([False, True], name="fed"), {}) == ["fed = False", "fed = True"]
    assert level_names(pd.Index(["salt and oil", "plain"]), {}) == ["“salt and oil”", "plain"]
    assert quoted("How easy was it?") == "“How easy was it?”"
    assert joined(list("abcde"), 3) == "a, b, c and 2 others"
