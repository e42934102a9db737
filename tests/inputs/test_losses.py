"""The sentence on losses, and names for a reader. Expected counts are made by hand."""

import itertools

import numpy as np
import pandas as pd
import pytest

import pdnonpar as pnp
from pdnonpar._inputs.calls import from_call
from pdnonpar._inputs.designs.anova import read_anova
from pdnonpar._inputs.designs.contingency import read_table
from pdnonpar._inputs.designs.factorial import read_crossed
from pdnonpar._inputs.designs.one_factor import observe
from pdnonpar._inputs.options import DataOptions
from tests.support import FORMULA, long

TRIAL = "y ~ arm * visit | id"


def observed(frame, formula=None, names=(None, None, None), **given):
    options = DataOptions(**given)
    return observe(from_call(frame, formula, *names, options), options)


def losses(data):
    return [note.paper for note in data.notes if note.kind == "losses"]


def trial():
    frame = pd.DataFrame(itertools.product(range(12), range(4)), columns=["id", "visit"])
    return frame.assign(arm=frame["id"] % 2, y=np.random.default_rng(0).normal(size=48))


def test_a_crossover_lacks_only_what_it_lost():
    orders = list(itertools.permutations("abc")) * 2
    rows = [(i, at, tech) for i, order in enumerate(orders) for at, tech in enumerate(order)]
    frame = pd.DataFrame(rows, columns=["id", "position", "tech"]).assign(y=np.arange(36.0))
    formula = "y ~ tech * position | id"
    assert not losses(read_crossed(formula, frame, DataOptions()).data)
    (sentence,) = losses(read_crossed(formula, frame[1:], DataOptions()).data)
    assert "1 observation " in sentence


def test_blank_and_absent_visits_count_once_and_lost_units_are_named():
    frame = trial()
    frame.loc[frame["id"].isin([3, 7, 8]) | frame.index.isin([0, 5]), "y"] = np.nan
    frame.loc[10, "visit"] = np.nan
    for rows in frame, frame.drop([0, 5]):
        assert losses(read_crossed(TRIAL, rows, DataOptions()).data) == [
            "The analysis left out 15 observations with a missing value, and none remained where "
            "id was 3, 7 or 8."
        ]


def test_each_design_has_one_note_on_losses():
    frame, options = trial(), DataOptions()
    frame.loc[[0, 1, 2, 4], "y"] = np.nan
    fit = observed(frame, "y ~ visit | id")
    table = read_table("I(y // 1) ~ visit | id", frame, options)
    for data in fit, table, read_anova("y ~ visit | id", frame, options).data:
        (sentence,) = losses(data)
        assert "5 observations" in sentence and "where id was 0." in sentence
    assert "By 'visit': 0 (n = 2), 1 (n = 1)" in fit.notes[-1].text


@pytest.mark.parametrize("how, cells", [("mean", "2 whole cells"), ("median", "1 whole cell ")])
def test_aggregated_blanks_are_counted_as_cells(how, cells):
    frame = pd.concat([long(np.arange(12.0).reshape(4, 3))] * 3, ignore_index=True)
    frame.loc[[0, 12, 4], "y"] = np.nan
    (sentence,) = losses(observed(frame, FORMULA, missing="lowest", aggregate=how))
    assert f"{how} of {cells}" in sentence


@pytest.mark.parametrize("label", ["Vitamin C(mg)", "I(mA)", "a: b", "Q('x')"])
def test_a_label_is_displayed_as_it_is(label):
    frame = trial().rename(columns={"y": label})
    assert observed(frame, None, (label, "visit", "id")).display_names[label] == label
    for term in f"`{label}`", f'Q("{label}")', f"I(`{label}`)":
        data = observed(frame, f"{term} ~ visit | id")
        assert data.display_names[data.response.name] == label


def test_terms_are_displayed_without_their_wrappers():
    frame, options = trial().assign(**{"x 0": np.linspace(0, 1, 48) ** 2}), DataOptions()
    formula = "np.exp(I(y - `x 0`)) ~ C(arm, levels=[1, 0]) * C(visit) | C(id)"
    expected = {"np.exp(y - x 0)", "arm", "visit", "arm:visit", "id"}
    assert set(read_crossed(formula, frame, options).display_names.values()) == expected
    names = read_anova("y ~ C(arm) * Q('x 0')", frame, options).display_names
    assert names["C(arm):Q('x 0')"] == "arm:x 0" and names["Q('x 0')"] == "x 0"
    assert observed(frame, "y ~ C(arm):visit").display_names["C(arm):visit"] == "arm:visit"


def scores():
    return long(np.tile([0.9, 0.8, 0.7], (6, 1))).astype({"block": str, "treatment": str})


@pytest.mark.parametrize("missing", ["lowest", "highest"])
@pytest.mark.parametrize("column", ["block", "treatment"])
def test_a_result_with_a_faulty_label_is_no_failure_in_silence(column, missing):
    frame = scores()
    frame.loc[0, column] = None
    with pytest.raises(pnp.DesignError, match=f"'{column}' is blank in row 0"):
        frame.blocks.fit(FORMULA, missing=missing)
    frame.loc[0, column] = "slip"
    with pytest.warns(pnp.DesignWarning) as caught:
        frame.blocks.fit(FORMULA, missing=missing)
    assert any("'slip', and all the others" in str(each.message) for each in caught)


def test_a_treatment_spelt_in_two_ways_is_noticed():
    frame = scores()
    frame.loc[[0, 3, 6], "treatment"] = "other"
    with pytest.warns(pnp.DesignWarning, match="Few cells have a row"):
        frame.blocks.fit(FORMULA, missing="lowest")
