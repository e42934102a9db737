"""A factorial model as a summary."""

import pandas as pd

from pdnonpar._notes import remark
from pdnonpar._output.display import Summary, summarise
from pdnonpar._output.formats import compact, number, probability
from pdnonpar._output.sections import facts, table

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
    terms = {
        "Term": tests.index,
        "kind": tests["kind"],
        "F": map(number, tests["F"]),
        "df": (number(df, 2) for df in tests["df_num"]),
        "df denom": (number(df, 2) for df in tests["df_denom"]),
        "p-value": map(probability, tests["pvalue"]),
    }
    numeric = effects["median"].dtype.kind == "f"
    cells = {
        f"Cell ({data.treatments.name})": data.treatments,
        "n": effects["n"],
        "median": map(compact if numeric else str, effects["median"]),
        "effect": map(number, effects["effect"]),
        **{
            f"{100 * (1 - alpha):.6g}% {end}": map(number, effects[end])
            for end in ("lower", "upper")
        },
    }
    sections = [
        facts(about),
        table("Factors, between or within units", factors, "llr"),
        table("ANOVA-type tests (asymptotic)", terms, "llrrrr"),
        table("Relative effects", cells, "lrrrrr", "effects() gives every cell"),
    ]
    reference = "all the data" if fit.cells.weighted else "a cell drawn at random"
    meaning = (
        f"An effect is the chance that an observation of its cell exceeds one from {reference}, "
        "ties counting half."
    )
    notes = [*design_notes(fit), remark("effects", meaning), *term_notes(fit, tests, alpha)]
    return summarise("Factorial rank analysis", sections, [*notes, *data.notes])
