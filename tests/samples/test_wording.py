"""What summaries say of zeros, times and scores. Expected values are counted by hand."""

import re

import numpy as np
import pandas as pd
import pytest

from tests.support import FORMULA, load

FIVE_DAYS = r" -5(\.0)? days "


def flat(text):
    return " ".join(str(text).split())


@pytest.mark.parametrize(
    "test, options, size, words",
    [
        ("sign_test", {}, 8 / 50, "counts as ties"),
        ("signed_rank_test", {}, 8 / 10, "both leave out 40"),
        ("signed_rank_test", {"zero_method": "pratt"}, 8 / 10, "then leave out, 40"),
        ("signed_rank_test", {"zero_method": "zsplit"}, 8 * 45.5 / 1275, "split the ranks of 40"),
    ],
)
def test_the_effect_size_says_whether_it_counts_the_zeros(test, options, size, words):
    frame = pd.DataFrame({"change": [0] * 40 + [1] * 9 + [-1]})
    res = getattr(frame.blocks, test)("change ~ 1", **options)
    assert res.effect_size == pytest.approx(size)
    assert words in flat(res) and words in res.report()


@pytest.mark.parametrize("test", ["sign_test", "signed_rank_test"])
def test_dates_and_durations_print_as_such(test):
    days = pd.to_timedelta(np.arange(1, 10), "D")
    start = pd.Timestamp("2020-01-01")
    frame = pd.DataFrame({"due": start + days, "early": -days})
    assert " 2020-01-06 " in flat(getattr(frame.blocks, test)("due ~ 1", start))
    assert re.search(FIVE_DAYS, flat(getattr(frame.blocks, test)("early ~ 1")))
    pairs = frame.assign(asked=start).reset_index().melt("index", ["due", "asked"])
    assert re.search(FIVE_DAYS, flat(getattr(pairs.blocks, test)("value ~ variable | index")))
    assert re.search(FIVE_DAYS, flat(pairs.blocks.rank_sum_test("value ~ variable")))


def test_a_trend_states_its_scores():
    frame = load("made_counts")
    frame["treatment"] = frame["treatment"].map({"A": 0, "B": 10, "C": 100})
    options = {"freq_weights": "n", "method": "asymptotic"}
    res = frame.blocks.cmh(FORMULA, **options)
    assert "0, 10 and 100 of treatment were scored 1, 2 and 3" in res.report()
    assert "treatment_scores='values'" in flat(res)
    res = frame.blocks.cmh(FORMULA, treatment_scores="values", **options)
    assert "treatment was scored by its own value" in res.report(section="methods")
    assert res.table.equals(frame.blocks.cmh(FORMULA, [0, 10, 100], **options).table)
