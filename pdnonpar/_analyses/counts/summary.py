"""The summary of the Cochran-Mantel-Haenszel tests."""

from typing import Any

import pandas as pd

from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import compact, number, probabilities, probability
from pdnonpar._output.notes import monte_carlo_notes, powerless_notes
from pdnonpar._output.sections import Section, facts, table

from .analysis import Association, odds_ratio


def _odds_section(found: Association) -> Section:
    ratio, (first, second) = odds_ratio(found, 0.05), found.counts.index
    row = [*map(compact, ratio.iloc[:3]), probability(ratio.iloc[3])]
    title = f"Odds of {found.counts.columns[1]}: {first} over {second}"
    return Section(title, ["odds ratio", "95% lower", "95% upper", "homogeneity p"], [row], "rrrr")


def summary(found: Association, tests: pd.DataFrame) -> Summary:
    data, title = found.data, "Counts"
    about: dict[str, Any] = {"Response": data.response.name, "Treatment": data.treatment.name}
    if data.blocked:
        about |= {"Block": data.block.name, "Blocks": data.shape[0]}
        title = "Counts, summed over blocks"
    columns = {"Test": tests.index, "statistic": map(number, tests["statistic"]), "df": tests["df"]}
    columns |= {"p-value": probabilities(tests), "method": tests["method"]}
    heads = [data.treatment.name, *map(str, found.counts.columns)]
    rows = [list(map(str, row)) for row in found.counts.itertuples()]
    sections = [
        facts([*about.items(), ("Observations", data.nobs)]),
        table("Tests of no association", columns, "lrrrr"),
        Section(title, heads, rows, "l" + "r" * data.shape[2], "counts has all"),
    ]
    if found.odds is not None:
        sections.insert(2, _odds_section(found))
    pvalues = [test.pvalue for test in found.tests.values()]
    powerless = powerless_notes(min(p.least for p in pvalues))
    notes = [*powerless, *found.notes, *monte_carlo_notes(pvalues), *data.notes]
    return summarise("Cochran-Mantel-Haenszel tests", sections, notes)
