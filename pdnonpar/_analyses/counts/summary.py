"""The summary of the Cochran-Mantel-Haenszel tests."""

import pandas as pd

from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.notes import monte_carlo_notes, powerless_notes
from pdnonpar._output.sections import PValues, Section, facts, table

from .analysis import Association, odds_ratio


def _odds_section(found: Association) -> Section:
    (value, lower, upper, pvalue), (first, second) = odds_ratio(found, 0.05), found.counts.index
    columns = {"odds ratio": [value], "95% lower": [lower], "95% upper": [upper]}
    title = f"Odds of {found.counts.columns[1]}: {first} over {second}"
    return table(title, {**columns, "homogeneity p": PValues([pvalue])})


def summary(found: Association, tests: pd.DataFrame) -> Summary:
    data, title = found.data, "Counts"
    about = [
        ("Response", data.response.name),
        ("Treatment", data.treatment.name),
        ("Observations", data.nobs),
    ]
    if data.blocked:
        about += [("Block", data.block.name), ("Blocks", data.shape[0])]
        title = "Counts, summed over blocks"
    columns = {"Test": tests.index, "statistic": tests["statistic"], "df": tests["df"]}
    columns |= {"p-value": PValues.of(tests), "method": tests["method"]}
    counts = [(data.treatment.name, found.counts.index), *found.counts.items()]
    sections = [facts(about), table("Tests of no association", columns)]
    if found.odds is not None:
        sections.append(_odds_section(found))
    sections.append(table(title, counts, "counts has all"))
    pvalues = [test.pvalue for test in found.tests.values()]
    powerless = powerless_notes(min(p.least for p in pvalues))
    notes = [*powerless, *found.notes, *monte_carlo_notes(pvalues), *data.notes]
    return summarise("Cochran-Mantel-Haenszel tests", sections, notes, data.display_names)
