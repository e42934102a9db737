"""The figures of a factorial model."""

from typing import Any

import numpy as np

from pdnonpar._errors import check_choice
from pdnonpar._output.digits import level_text
from pdnonpar._output.figures import plots
from pdnonpar._output.figures.boxes import boxes, check_box_options, profile
from pdnonpar._output.figures.categories import displayed
from pdnonpar._output.figures.style import Axes

from .fit import FactorialFit


def plot(
    fit: FactorialFit, term: Any, kind: str, alpha: float, connect: bool, ax: Axes | None
) -> Axes:
    check_choice("kind", kind, ("effects", "box", "profile"))
    check_box_options(kind, connect=connect)
    design, data = fit.design, fit.design.data
    if isinstance(term, str) and term in {"box", "profile"} - {*design.index(fit.factors).names}:
        raise ValueError(f"The first argument is a term of the model. Write plot(kind={term!r}).")
    if term is None:
        factors = sorted(
            fit.factors,
            key=lambda i: (design.within[i], design.factors[i].declared, design.shape[i]),
        )
    else:
        factors = design.positions("term", term)
    cells = displayed(design.index(factors), data.display_names)
    codes = design.levels(factors)[data.layout.treatment]
    if kind == "box":
        return boxes(data, codes, cells, ax, connect=connect)
    if kind == "profile":
        return profile(data, codes, cells, ax)
    found, *ends = fit.effects(factors, alpha)
    negated = "" if data.options.ascending else ", negated"
    effect = "Adjusted relative effect" if data.covariates else "Relative effect"
    quantity = f"{effect} on {data.response.display}{negated},\n{level_text(alpha)}"
    table, scale = np.array([found.value, *ends]), (0, 1, np.linspace(0, 1, 5))
    return plots.estimates(table, cells, quantity, ax, rule=0.5, joined=True, scale=scale)
