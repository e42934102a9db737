"""The public names, the example data, and what importing costs."""

import subprocess
import sys
from importlib import resources

import pytest

import pdnonpar as pnp


def test_only_the_listed_names_are_public():
    assert {name for name in vars(pnp) if not name.startswith("_")} == set(pnp.__all__)
    assert all(
        issubclass(e, ValueError) for e in (pnp.FormulaError, pnp.DesignError, pnp.ExactLimitError)
    )


def test_heavy_packages_are_imported_on_use():
    heavy = {"statsmodels", "matplotlib", "patsy", "tqdm"}
    code = f"import sys, pdnonpar; print(*{heavy} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == ""


def test_every_data_file_is_listed():
    files = (resources.files("pdnonpar.datasets") / "data").iterdir()
    assert sorted(file.name.removesuffix(".csv") for file in files) == pnp.datasets.names()
    with pytest.raises(ValueError, match="Did you mean 'lemonade'"):
        pnp.datasets.load("lemonad")


@pytest.mark.parametrize("name", pnp.datasets.names())
def test_each_example_runs_with_its_described_formula(name):
    frame, text = pnp.datasets.load(name), pnp.datasets.describe(name)
    formula = text.split("Formula: ")[1].splitlines()[0]
    assert "Source: " in text
    if formula.endswith("~ 1"):
        assert 0 < frame.blocks.runs_test(formula).pvalue <= 1
    else:
        design = frame.blocks.design(formula)
        assert design.ordered and design.nobs == len(frame)
