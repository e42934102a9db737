"""The public names, the example data, and what importing costs."""

import ast
import graphlib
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
    "_errors _version _references datasets",
    "_notes _signatures",
    "_engine",
    "_inputs",
    "_output",
    "_analyses.__init__ _analyses.description _analyses.hypothesis",
    "_analyses.contrast _analyses.scoring",
    "_analyses.samples _analyses.counts _analyses.planning",
    "_analyses.comparisons",
    "_analyses.anova",
    "_analyses.one_factor _analyses.factorial",
    "_analyses.collection _accessor",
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


def test_the_writer_knows_no_family_and_computes_no_statistic():
    """It has only types and the rule for 'at most alpha' from the engine, and nothing of SciPy."""
    allowed = {"_engine", "_engine.Array", "_engine.nulls.law"}
    allowed |= {"_engine.nulls.law.PValue", "_engine.nulls.law.within"}
    allowed |= {"_inputs.columns.response", "_inputs.columns.response.Response"}
    graph, root = imports(), Path(pnp.__file__).parent
    for path in (root / "_output").glob("*.py"):
        used = {name.removeprefix("pdnonpar.") for name in graph[f"pdnonpar._output.{path.stem}"]}
        assert {x for x in used if x.startswith(("_engine", "_inputs", "_analyses"))} <= allowed
        assert "scipy" not in path.read_text(encoding="utf-8"), path


def test_families_hand_over_facts_and_write_no_paragraph():
    frames = "writer", "paragraphs", "methods"
    for module, targets in imports().items():
        if layer(module) not in ("_output", "_analyses.collection"):
            assert not targets & {f"pdnonpar._output.{name}" for name in frames}, module
