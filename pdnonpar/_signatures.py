"""The descriptions of the options that public calls share, written once."""

import inspect
import re
from collections.abc import Callable, Mapping
from functools import wraps
from typing import ParamSpec, TypeVar

from ._errors import unexpected_keyword

_P = ParamSpec("_P")
_R = TypeVar("_R")

_SHARED = {
    "levels": """sequence or dict, default None
        Every treatment, in order; for several factors, a dict of such lists by factor. By default
        a categorical's order, or else sorted.""",
    "ascending": """bool, default True
        False gives rank 1 to the largest response. It acts as negating the response.""",
    "missing": """{'drop', 'drop_blocks', 'raise', 'lowest', 'highest'}, default 'drop'
        Drop rows with a missing value, keep complete blocks only, or refuse. 'lowest' and 'highest'
        tie the blank responses below, or above, every recorded one.""",
    "covariates": """label or list of labels, default None
        Columns to adjust for, such as a baseline: numeric, boolean or ordered, and not affected by
        the treatment.""",
    "aggregate": """{None, 'mean', 'median'}, default None
        Collapse the repeats within a cell, such as folds, seeds or subsamples.""",
    "tie_tolerance": """float, default 0
        Values this close to a sorted neighbour are tied.""",
    "subset": """array_like or callable, default None
        A boolean mask or index labels that select rows.""",
    "freq_weights": """label or array_like, default None
        How often each row occurs, in whole numbers. A row of a wide frame is a whole block.""",
    "ranking": """{'within', 'aligned', 'quade', 'normal', 'none'}, default 'within'
        Rank within blocks; subtract block means and rank overall; weight each block by the rank
        of its range; take the normal scores of the ranks; or use the response as it is.""",
    "response": """label, default None
        The column of responses, in place of a formula. Nothing is evaluated, so use this form
        for names that you do not trust.""",
    "treatment": """label or list of labels, default None
        The column of treatments that goes with ``response``. A list crosses columns.""",
    "block": """label or list of labels, default None
        The column of blocks that goes with ``response``.""",
    "method": """{'auto', 'exact', 'permutation', 'asymptotic'}, default DEFAULT
        How p-values are found. 'auto' is exact where that is quick, resamples where an
        approximation would be poor, and is otherwise asymptotic.""",
    "tie_correction": """bool, default True
        False takes the variance of untied ranks, as hand formulas do. Exact and permutation
        p-values respect the ties either way.""",
    "comparisons": """PairwiseResults, default None
        From this result's ``pairwise``, for the letters. A rank model has Nemenyi's by default.""",
    "format": """{'text', 'markdown', 'latex'}, default 'text'
        A table can also be 'html', which pastes into Word, or 'frame', a DataFrame of strings.
        In LaTeX it needs the package booktabs.""",
    "section": """{'results', 'methods'}, default 'results'
        'methods' says how the result was found, with what to cite and the version of pdnonpar.""",
    "digits": """int, default None
        Decimals for statistics and estimates. By default they follow the data's precision.""",
    "scores": """sequence, mapping or 'values', default None
        The position of each treatment: by default 1 to t; 'values' takes the numeric labels.""",
    "continuity": """bool, default True
        Correct the normal approximation for continuity.""",
    "n_resamples": """int, default None
        The number of permutations: 9,999 unless 'auto' chooses.""",
    "rng": """int or numpy.random.Generator, default None
        The source of the permutations. Without one, 'auto' has a fixed seed.""",
    "progress": """bool, default None
        By default, work of more than two seconds shows a bar on a terminal or in a notebook.""",
}


def _described(doc: str, parameters: Mapping[str, inspect.Parameter]) -> str:
    """The docstring, with an entry for each shared option that it does not describe itself."""
    entries = [
        f"{name} : {_SHARED[name]}".replace("\n    ", "\n").replace(
            "DEFAULT", repr(parameter.default) if parameter.default else "None, that of the fit"
        )
        for name, parameter in parameters.items()
        if name in _SHARED and f"\n{name} :" not in doc
    ]
    text, *sections = re.split(r"\n\n(?=\w+\n-{4,}\n)", doc)
    if not (sections and sections[0].startswith("Parameters")):
        sections.insert(0, "Parameters\n----------")
    return "\n\n".join([text, "\n".join([sections[0], *entries]), *sections[1:]])


def shared_options(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Describe a public call's shared options, and answer unknown keywords with our spelling."""
    parameters = inspect.signature(function).parameters

    @wraps(function)
    def checked(*args: _P.args, **kwargs: _P.kwargs) -> _R:
        for name in kwargs:
            if name not in parameters:
                raise unexpected_keyword(name, list(parameters)[1:])
        return function(*args, **kwargs)

    checked.__doc__ = _described(inspect.cleandoc(function.__doc__ or ""), parameters)
    return checked
