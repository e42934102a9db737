"""A factorial model as a summary."""

import pandas as pd

from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.sections import PValues, facts, table

from .fit import FactorialFit
from .notes import design_notes, term_notes


def summary(fit: FactorialFit, tests: pd.DataFrame, effects: pd.DataFrame, alpha: float) -> Summary:
    design, data, sizes = fit.design, fit.design.data, fit.cells.group_sizes
    unit = "each row" if data.blocks is None else data.blocks.name
    about = [("Response", data.response.name), ("Unit", unit), ("Units", sizes.sum())]
    about += [("Observations", data.layout.nobs), ("Cells", len(effects))]
    about += [("Effects", "weighted" if fit.cells.weighted else "unweighted")]
    factors = {
        "Factor": [f.name for f in design.factors],
        "kind": [fit.kind([i]) for i in fit.factors],
        "levels": design.shape,
    }
    terms = {"Term": tests.index, "kind": tests["kind"], "F": tests["F"]}
    terms |= {"df": tests["df_num"], "df denom": tests["df_denom"], "p-value": PValues.of(tests)}
    cells = {
        f"Cell ({data.treatments.name})": data.treatments,
        **effects[["n", "median", "effect"]],
    }
    cells |= {f"{100 * (1 - alpha):.6g}% {end}": effects[end] for end in ("lower", "upper")}
    reference = "all the data" if fit.cells.weighted else "a cell drawn at random"
    meaning = f"Relative effects: the chance of exceeding a value from {reference}"
    sections = [
        facts(about),
        table("Factors, between or within units", factors),
        table("ANOVA-type tests (asymptotic)", terms),
        table(meaning, cells, "effects() gives every cell"),
    ]
    notes = [*design_notes(fit), *term_notes(fit, tests, alpha), *data.notes]
    return summarise("Factorial rank analysis", sections, notes, data.display_names)
