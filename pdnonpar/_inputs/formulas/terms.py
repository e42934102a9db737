"""The columns that the parts of a formula stand for."""

import itertools
from dataclasses import replace

from pdnonpar._errors import FormulaError, listing
from pdnonpar._inputs.columns.column import Column
from pdnonpar._inputs.source import Source

from .block_terms import block_terms
from .evaluation import evaluate
from .parsing import Formula, find, split


def read_term(source: Source, text: str, role: str = "response") -> Column:
    return source.named(text) or evaluate(source, text, role)


def joined_terms(
    source: Source, text: str | None, role: str, formula: Formula | None = None
) -> list[Column]:
    """The columns of ``a:b``, for a part of a formula that is one factor or absent."""
    if text is None:
        return []
    if text not in source and find(text, "+*"):
        hint = covariate_hint(source, formula, "fit") if formula and role == "treatment" else ""
        calls = "df.blocks.np_anova or df.blocks.factorial"
        raise FormulaError(
            f"A rank model has one {role} factor, but the formula gives {text!r}. A block "
            "goes after a bar: 'response ~ treatment | block'. For several factors use "
            f"{formula.calls_for_factors(source) if formula else calls}; to treat each combination "
            f"of labels as one {role}, write a:b.{hint}"
        )
    if formula and role == "block" and len(split(text, "/", source)) > 1:
        raise FormulaError(
            f"A rank model has one block factor, so it cannot nest or cross as {text!r} does. "
            + _calls_for_nested_blocks(source, formula)
        )
    if text not in source and text in ("0", "1"):
        raise FormulaError(
            f"The formula has {text!r} where the {role} column belongs. For one sample use "
            "df.blocks.sign_test, signed_rank_test or runs_test."
        )
    return [read_term(source, part, role) for part in split(text, ":", source)]


def covariate_hint(source: Source, formula: Formula, method: str) -> str:
    """For ``y ~ arm + baseline``: the call that adjusts for the numeric terms.

    It is the error itself if they have too many values to be factors, and otherwise a sentence.
    """
    terms = split(formula.treatment, "+", source)
    columns = {text: source.named(text) for text in terms}
    numeric = {text: c for text, c in columns.items() if c and c.values.dtype.kind in "iufb"}
    n_values = {text: column.values.nunique() for text, column in numeric.items()}
    if len(numeric) == len(terms):  # the one with the fewest values is then the treatment
        del numeric[min(n_values, key=n_values.__getitem__)]
    rest = [text for text in terms if text not in numeric]
    if not numeric or len(rest) > 1:
        return ""
    if find(rest[0], "*") and rest[0] not in source:
        method = "factorial"
    labels = [column.label for column in numeric.values()]
    call = replace(formula, treatment=rest[0]).call(method, f", covariates={labels}")
    if any(n_values[text] > min(8, len(c.values) / 4) for text, c in numeric.items()):
        raise FormulaError(f"Every term is a factor. To adjust for a number, use {call}.")
    return f" To adjust for {listing(labels)} as a covariate: {call}."


def _calls_for_nested_blocks(source: Source, formula: Formula) -> str:
    """No call that is named here averages over a factor of the formula."""
    terms, treatment = block_terms(formula.block, source), split(formula.treatment, ":", source)
    anova, finest = formula.call("np_anova"), replace(formula, block=":".join(terms[-1]))
    if set(terms[0]) <= set(treatment):
        return f"For units that each got one treatment, use {finest.call('np_anova')}."
    nested = all(set(outer) < set(inner) for outer, inner in itertools.pairwise(terms))
    if not nested or set(terms[-1]) & set(treatment):
        return f"Use {anova}."
    outer = ":".join(terms[0])
    varying = replace(formula, block=f"{formula.block} + {outer}:{formula.treatment}")
    return (
        f"For a test about these levels of {outer!r} only, use {finest.call('fit')}. For others "
        f"like them, over which the effects may vary, use {varying.call('np_anova')}. For a split "
        f"plot, use {anova}."
    )
