"""Crossed strata can be told apart only if their block terms are balanced."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from pdnonpar._errors import DesignError, counted, listing, show
from pdnonpar._inputs.columns.factors import Factor
from pdnonpar._inputs.designs.anova import AnovaDesign
from pdnonpar._inputs.formulas.parsing import written


def check_balance(model: AnovaDesign, first: Factor, second: Factor, parent: Factor) -> None:
    """Within the parent, each level of the first must meet each of the second equally often."""
    met = sparse.csr_array((np.ones(len(first.codes)), (first.codes, second.codes)))
    rows = pd.DataFrame({"parent": parent.codes, "first": first.codes, "second": second.codes})
    sides = [rows[["parent", side]].drop_duplicates() for side in ("first", "second")]
    n_empty = np.bincount(sides[0]["parent"]) @ np.bincount(sides[1]["parent"]) - met.nnz
    both = f"The strata {first.name!r} and {second.name!r} are crossed"

    def cell(i: int, j: int) -> str:
        return f"{first.name} {show(first.labels[i])} with {second.name} {show(second.labels[j])}"

    if n_empty:
        links = sparse.bmat([[None, met], [met.T, None]])
        if connected_components(links, directed=False)[0] > len(parent.labels):
            raise DesignError(
                f"{both} only within larger units, which the formula does not name. "
                + parent_advice(model, first, second)
            )
        wanted = pd.MultiIndex.from_frame(sides[0].merge(sides[1]))
        empty = wanted[~wanted.isin(pd.MultiIndex.from_frame(rows))]
        names = listing((cell(i, j) for _, i, j in empty[:5]), 4, quote=False)
        fault = f"they have {counted(n_empty, 'gap')}: {names}. {_way_out(model, parent)}"
    elif np.ptp(met.data):
        counts = met.tocoo()
        odd = np.abs(counts.data - np.median(counts.data)).argmax()
        fault = (
            f"{cell(counts.row[odd], counts.col[odd])} has "
            f"{counted(int(counts.data[odd]), 'observation')}, unlike others. "
        )
        fault += "Use aggregate='mean'." if model.data.layout.n_repeats else _way_out(model, parent)
    elif uneven := [block for block in (first, second) if np.ptp(block.sizes)]:
        block = uneven[0]
        small, large = (show(block.labels[i]) for i in (block.sizes.argmin(), block.sizes.argmax()))
        fault = f"{block.name} {small} has fewer observations than {large}. "
        fault += _way_out(model, parent)
    else:
        return
    raise DesignError(f"{both}, so they need balance, but {fault}")


def parent_advice(model: AnovaDesign, first: Factor, second: Factor) -> str:
    """For block terms that lie within larger units which are no block term."""
    names = [block.name.split(":") for block in (first, second)]
    shared = [name for name in names[0] if name in names[1]]
    if not (shared and model.formula):
        return "Add their common parent after '|', as 'rep' is in '| rep + rep:a + rep:b'."
    formula = model.formula
    if not set(shared) <= {factor.name for factor in model.factors}:
        formula = replace(formula, block=f"{':'.join(shared)} + {formula.block}")
        return f"Add their common parent: {formula.call('np_anova')}."
    # Sites and years are block terms of their own, so their labels mean the same in every
    # treatment. Those of rows and columns within sites do not, and must not be matched across them.
    others = [name for name in (*names[0], *names[1]) if name not in shared]
    if set(others) <= set(model.block_names):
        joined = ":".join(others)
        call = replace(formula, block=joined).with_strata().call("np_anova")
        return f"No one stratum gives its error. Take each {joined!r} as one block: {call}."
    adjusted = {covariate.name for covariate in model.data.covariates}
    kept = [
        [code for code in model.levels if code in term.variables]
        for term in model.terms
        if term.name not in adjusted and not set(term.name.split(":")) <= set(shared)
    ]
    if not kept:
        return "No one stratum gives its error. Keep only one of the two after '|'."
    call = replace(formula, treatment=written(kept)).call("np_anova")
    return f"No one stratum gives its error, so it has no test. For the other terms use {call}."


def _way_out(model: AnovaDesign, parent: Factor) -> str:
    unit = model.blocks[-1].name
    text = f"Use missing='drop_blocks', which leaves out each incomplete {unit!r}"
    crossed = model.design.shape[0] == math.prod(len(factor.labels) for factor in model.factors)
    named = {factor.name for factor in model.factors} >= set(unit.split(":"))
    if model.formula is None or not crossed or named or parent.name not in model.block_names:
        return f"{text}."
    formula = replace(model.formula, block=unit).crossed()
    if len(model.factors) == 1:
        return f"{text}, or {formula.with_strata().call('np_anova')}."
    return f"{text}, or {formula.call('factorial')}, which allows gaps."
