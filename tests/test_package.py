"""The public names, the example data, and what importing costs."""

import ast
import graphlib
import inspect
import re
import subprocess
import sys
from importlib import resources
from importlib.util import resolve_name
from pathlib import Path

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
    elif "*" in formula:
        assert frame.blocks.np_anova(formula).nobs == len(frame)
    else:
        design = frame.blocks.design(formula)
        assert design.ordered and design.nobs == len(frame)


ROWS = [
    "_errors datasets",
    "_notes _signatures",
    "_engine",
    "_inputs",
    "_output",
    "_analyses.__init__ _analyses.scoring",
    "_analyses.samples _analyses.counts _analyses.planning",
    "_analyses.comparisons",
    "_analyses.anova",
    "_analyses.one_factor _analyses.factorial",
    "_accessor",
    "__init__",
]


def layer(module):
    parts = module.split(".")[1:]
    return ".".join(parts[: 2 if parts[0] == "_analyses" else 1])


def imports():
    """What each module of the package imports from the package."""
    root, graph = Path(pnp.__file__).parent, {}
    for path in root.rglob("*.py"):
        parts = path.relative_to(root.parent).with_suffix("").parts
        graph[".".join(parts)] = targets = set()
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                module = resolve_name("." * node.level + (node.module or ""), ".".join(parts[:-1]))
                names = {module, *(f"{module}.{alias.name}" for alias in node.names)}
                targets |= {name for name in names if name.startswith("pdnonpar.")}
    return graph


def test_imports_point_one_way():
    row = {name: i for i, names in enumerate(ROWS) for name in names.split()}
    graph = imports()
    for module, targets in graph.items():
        for used in set(map(layer, targets)) - {layer(module)}:
            assert row[used] < row[layer(module)], (module, used)
    graphlib.TopologicalSorter(graph).prepare()  # raises on a cycle


@pytest.mark.parametrize(
    "owner", [pnp.Blocks, pnp.RankResults, pnp.RankModel, pnp.FactorialResults]
)
def test_help_names_and_describes_every_option(owner):
    for name, function in inspect.getmembers(owner, inspect.isroutine):
        if name.startswith("_"):
            continue
        for parameter in inspect.signature(function).parameters.values():
            assert parameter.kind is not parameter.VAR_KEYWORD, name
            if parameter.kind is parameter.KEYWORD_ONLY:
                entry = rf"^ *(\w+, )*{parameter.name}(, \w+)* : "
                assert re.search(entry, function.__doc__, re.MULTILINE), (name, parameter)
