"""The README, the manual and the example scripts run, and print what they show."""

import ast
import doctest
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import pdnonpar as pnp
from pdnonpar._analyses.one_factor.omnibus import omnibus_statistic
from pdnonpar._engine.nulls.choice import AUTO_COST, LIMIT_COST
from tests.support import FORMULA, long

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS | doctest.DONT_ACCEPT_BLANKLINE


def examples(text):
    """The statements of each pycon block, whose output may hold blank lines."""
    for block in re.findall(r"^```pycon\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        for source, output in re.findall(
            r"^>>> (.*\n(?:\.\.\. .*\n)*)((?:(?!>>> ).*\n)*)", block, re.MULTILINE
        ):
            yield doctest.Example(source.replace("\n... ", "\n"), output)


def anchors(page):
    """Those that GitHub gives to the headings."""
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = page.read_text(encoding="utf-8")
    test = doctest.DocTest(list(examples(text)), {}, page.name, None, None, None)
    failed, tried = doctest.DocTestRunner(optionflags=FLAGS).run(test)
    assert (failed, tried) == (0, text.count("\n>>> "))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / (name or page.name)
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_the_reference_lists_every_public_name():
    """The template of a class adds its members, and `test_help` holds their docstrings."""
    text = (ROOT / "docs" / "reference.rst").read_text(encoding="utf-8")
    names = {*pnp.__all__, *(f"datasets.{name}" for name in pnp.datasets.__all__)} - {"datasets"}
    names |= {f"Blocks.{name}" for name in dir(pnp.Blocks) if not name.startswith("_")}
    assert sorted(re.findall(r"^   ~?([\w.]+)$", text, re.MULTILINE)) == sorted(names)


@pytest.mark.parametrize("method, budget", [("exact", LIMIT_COST), ("auto", AUTO_COST)])
@pytest.mark.parametrize(
    "row, formula", [("complete blocks", FORMULA), ("size of equal groups", "y ~ treatment")]
)
def test_the_documented_exact_limits(row, formula, method, budget):
    def planned(b, t):
        fit = long(np.arange(b * t).reshape(b, t)).blocks.fit(formula, method="asymptotic")._fit
        plan = fit.null.plan(omnibus_statistic(fit.moments), budget)
        return plan is not None and plan.cost <= budget

    text = (ROOT / "docs" / "p-values.md").read_text(encoding="utf-8")
    line = re.search(rf'{row}, `"{method}"`(.*)', text)[1].replace(",", "")
    for t, b in enumerate(map(int, re.findall(r"\d+", line)), 2):
        assert planned(b, t) and not planned(int(1.1 * b) + 1, t)


def test_the_readmes_first_command_runs_its_first_example():
    """`test_page` runs that example, and so the script."""
    text, script = PAGES[0].read_text(encoding="utf-8"), "docs/examples/quickstart.py"
    assert re.search(r"```sh\n(.*)", text)[1].endswith(f"python {script}")
    _docstring, *statements = ast.parse((ROOT / script).read_text(encoding="utf-8")).body
    shown = ast.parse("".join(example.source for example in examples(text))).body
    assert list(map(ast.unparse, statements)) == list(map(ast.unparse, shown))


def test_the_readme_repeats_the_figures_of_the_validation():
    validation = (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
    readme = PAGES[0].read_text(encoding="utf-8")
    rows = re.findall(r"(?m)^\| (.*?) \| [\d,]+ \| (\d+\.\d) \| (\d+\.\d) \|", validation)

    def figures(usual, worst=None):
        """From the first rows that begin so: the pooled rate of one, and the worst of the other."""
        found = [next(x for x in rows if x[0].startswith(name)) for name in (usual, worst or usual)]
        return found[0][1], found[1][2]

    assert re.findall(r"\| (\S+)% \| (\S+)% ", readme) == [
        figures("`fit()`"),
        (figures('`"nemenyi"`')[0], re.search(r"Nemenyi's errs (\S+)%", validation)[1]),
        figures("`factorial()`", "the same with unequal spreads"),
        figures("`np_anova()` on the response", "the same with dropouts"),
        figures("after `np_anova()` on the response"),
    ]
    assert f"true value {rows[-1][1]}% of the time" in readme and rows[-1][0] == "**all**"


@pytest.mark.slow
def test_power_study_shows_what_section_5_of_the_paper_describes():
    study = runpy.run_path(str(ROOT / "docs" / "examples" / "power_study.py"))

    def power(scenario, t):
        frame = study["curves"](scenario, t, 20, 2000)
        return frame.pivot(index=study["SCENARIOS"][scenario][1], columns="test", values="power")

    assert power(1, 3).loc[1].idxmax() == "friedman"
    six = power(1, 6).loc[2]
    assert six["friedman"] > six["F"] > six["orderings"]
    scale = power(2, 3)
    assert scale["friedman"].max() < 0.1 and scale.loc[100, "orderings"] > 0.6
    mixed = power(3, 3)
    assert (mixed.loc[0.75].idxmax(), mixed.loc[500].idxmax()) == ("friedman", "orderings")
    assert (power(4, 3).loc[:2].idxmax(axis=1) == "orderings").all()
    assert power(5, 3).loc[-1].idxmax() == "orderings"
