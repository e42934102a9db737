"""What the docstrings of public calls share, written once: options and references.

A docstring describes its own parameters, and cites by the keys of `REFERENCES`, in lines such as
"- Friedman, 1937" or "- Complete blocks: Friedman, 1937". `documented` writes out the rest.
"""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from textwrap import fill
from typing import Any, ParamSpec, TypeVar

from ._errors import unexpected_keyword
from ._references import REFERENCES

_P = ParamSpec("_P")
_R = TypeVar("_R")
_Call = TypeVar("_Call", bound=Callable[..., Any])

_SHARED = """
formula : str, default None
    ``response ~ treatment | block``, or without ``| block`` for independent groups. A block
    makes observations comparable: a judge, a field, a patient who tries every treatment.
    The formula is Python code.
data : DataFrame
    A row for each observation. It is never changed.
response : label, default None
    The column of responses, in place of a formula. Nothing is evaluated, so use this form
    for names that you do not trust.
treatment : label or list of labels, default None
    The column of treatments that goes with ``response``. A list crosses columns.
block : label or list of labels, default None
    The column of blocks that goes with ``response``.
levels : sequence or dict, default None
    Every treatment, in order; for several factors, a dict of such lists by factor. By default
    a categorical's order, or else sorted.
ascending : bool, default True
    False gives rank 1 to the largest response. It acts as negating the response.
missing : {'drop', 'drop_blocks', 'raise', 'lowest', 'highest'}, default 'drop'
    Drop rows with a missing value, keep complete blocks only, or refuse. 'lowest' and 'highest'
    tie the blank responses below, or above, every recorded one, as suits a failed run; they
    need an analysis of ranks.
aggregate : {None, 'mean', 'median'}, default None
    Collapse the repeats of a treatment within a block, such as folds, seeds or subsamples.
    It needs blocks.
tie_tolerance : float, default 0
    Values this close to a sorted neighbour are tied.
subset : array_like or callable, default None
    A boolean mask or index labels that select rows.
freq_weights : label or array_like, default None
    How often each row occurs, in whole numbers. A row of a wide frame is a whole block.
ranking : {'within', 'aligned', 'quade', 'normal', 'none'}, default 'within'
    Rank within blocks; subtract block means and rank overall; weight each block by the rank
    of its range; take the normal scores of the ranks; or use the response as it is.
covariates : label or list of labels, default None
    Columns to adjust for, such as a baseline: numeric, boolean or ordered, and not affected by
    the treatment.
orders : int, default 3
    How many kinds of difference to test: order 1 is location, 2 spread and 3 skewness.
on : {'response', 'ranks', 'aligned'}, default 'response'
    Analyse the responses as they are; their ranks within blocks; or the ranks of what is left
    when the blocks are subtracted, which takes one treatment term.
typ : {2, 3}, default 2
    The type of the sums of squares, which matters only in unbalanced data. 2 tests a term
    after the terms that do not contain it, and 3 after all others, with sum-to-zero contrasts.
weighted : bool, default False
    True compares with the pooled data, as ordinary ranks do, and not with the average cell.
    The effects then depend on the sizes of the cells.
correction : bool, default True
    Keep the error rate where a cell has under 10 units (15 among more than six groups), or
    under five values other than the commonest. False gives the published large-sample
    formulas, as R's rankFD does.
method : {'auto', 'exact', 'permutation', 'asymptotic'}, default DEFAULT
    How p-values are found: from all rearrangements of the data, from random ones, or from a
    large-sample approximation. 'auto' is exact where that is quick, resamples where the
    approximation would be poor, and is otherwise asymptotic.
tie_correction : bool, default True
    False takes the variance of untied ranks, as hand formulas do. Exact and permutation
    p-values respect the ties either way.
continuity : bool, default True
    Correct the normal approximation for continuity.
n_resamples : int, default None
    The number of permutations: 9,999 unless 'auto' chooses.
rng : int or numpy.random.Generator, default None
    The source of the permutations. Without one, 'auto' has a fixed seed.
progress : bool, default None
    By default, work of more than two seconds shows a bar on a terminal or in a notebook.
scores : sequence, mapping or 'values', default None
    The position of each treatment: by default 1, 2, ...; 'values' takes the numeric labels.
alpha : float, default 0.05
    The chance of a false alarm that you accept. Intervals have the level 1 - alpha.
comparisons : PairwiseResults, default None
    From this result's ``pairwise``, for the letters. By default they are Nemenyi's.
format : {'text', 'markdown', 'latex', 'html', 'frame'}, default 'text'
    'html' pastes into Word, and 'frame' is a DataFrame of strings. 'latex' needs the package
    booktabs.
digits : int, default None
    Decimals for statistics and estimates. By default they follow the data's precision.
section : {'results', 'methods'}, default 'results'
    'methods' says how the result was found, with what to cite and the version of pdnonpar.
"""


def _entries(text: str) -> dict[str, str]:
    """The entries of a Parameters section, by name."""
    return {entry[1]: entry[0] for entry in re.finditer(r"\n(\w+) : .*(\n    .*)*", text)}


_SHARED_ENTRIES = _entries(_SHARED)


def _in_full(citation: re.Match[str]) -> str:
    return fill(citation[1] + REFERENCES[citation[2]], 88, subsequent_indent="  ")


def documented(call: _Call) -> _Call:
    """Give a docstring every parameter, in the signature's order, and its references in full."""
    doc = re.sub(r"(?m)^(- (?:.+: )?)(.+, \d{4})$", _in_full, inspect.cleandoc(call.__doc__ or ""))
    text, *sections = re.split(r"\n\n(?=[\w ]+\n-{4,}\n)", doc)
    entries = _SHARED_ENTRIES | _entries(sections.pop(0) if "\nParameters\n" in doc else "")
    listed = "".join(
        entries.get(name, "").replace(
            "DEFAULT", repr(parameter.default) if parameter.default else "None, that of the fit"
        )
        for name, parameter in inspect.signature(call).parameters.items()
    )
    call.__doc__ = "\n\n".join([text, "Parameters\n----------" + listed, *sections])
    return call


def checked_keywords(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Answer a method's unknown keywords with our spelling."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        for name in kwargs:
            if name not in parameters:
                raise unexpected_keyword(name, list(parameters)[1:])
        return function(*args, **kwargs)

    return checked


def shared_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Both `documented` and `checked_keywords`, for a public method."""
    return documented(checked_keywords(function))
