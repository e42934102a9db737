"""What each example holds, and who published it."""

import difflib
import textwrap
from importlib import resources
from typing import NamedTuple

import pandas as pd

_BOOK = "J. C. W. Rayner (2016), Introductory Nonparametrics, bookboon"
_PAPER = (
    "J. C. W. Rayner and D. J. Best (1999), Nonparametric tests for data in randomised blocks with "
    "ordered alternatives, Journal of Applied Mathematics and Decision Sciences 3, 143-153"
)


class _Example(NamedTuple):
    formula: str
    treatment: str | None
    about: str
    source: str
    alphabetical: bool = False


_EXAMPLES = {
    "achievement": _Example(
        "score ~ school", "school", "Achievement test scores of classes in two schools.", _BOOK
    ),
    "chocolate": _Example(
        "score ~ consumers",
        "consumers",
        "Scores that Australian and Japanese consumers gave to a chocolate.",
        f"The Japan project of the CSIRO Food Research Laboratory, as given in {_BOOK}",
    ),
    "corn": _Example(
        "yield ~ method",
        "method",
        "Yields per acre under four methods of growing corn, in groups of unequal size.",
        f"Conover (1999, p. 173), as given in {_BOOK}",
    ),
    "dental_growth": _Example(
        "distance ~ sex * age | child",
        "sex",
        "Distances in millimetres from the pituitary to the pterygomaxillary fissure of 11 girls "
        "and 16 boys, at four ages.",
        "R. F. Potthoff and S. N. Roy (1964), Biometrika 51, 313-326",
    ),
    "dried_egg": _Example(
        "score ~ sample | sitting",
        "sample",
        "Mean off-flavour scores of ten dried egg samples, four to each of 15 sittings. The "
        "source ranks them with ascending=False.",
        f"Rayner and Best (1996), as given in {_PAPER}",
        True,
    ),
    "examination": _Example(
        "answer ~ 1", None, "The correct answers of a true-false examination, in order.", _BOOK
    ),
    "first_base": _Example(
        "seconds ~ method | player",
        "method",
        "Times of baseball players to second base, by three ways of rounding first base.",
        "Xiner Zhou, notes for STA 104, chapter 5, University of California, Davis",
    ),
    "flints": _Example(
        "hardness ~ area", "area", "Nine flints from two areas, ranked by hardness.", _BOOK
    ),
    "heart_rates": _Example(
        "rate ~ condition | rat", "condition", "Heart rates of ten rats, alone and together.", _BOOK
    ),
    "herbicide": _Example(
        "weight ~ plants",
        "plants",
        "Dry weights of strawberry plants, untreated and treated with a herbicide.",
        f"Higgins (2004, pp. 38-39), as given in {_BOOK}",
    ),
    "ice_cream": _Example(
        "rank ~ variety | judge",
        "variety",
        "Seven ice creams, three of which each of seven judges ranked.",
        f"Conover (1999, p. 390), as given in {_BOOK}",
        True,
    ),
    "lemonade": _Example(
        "rank ~ product | judge", "product", "Five ordered products ranked by ten judges.", _PAPER
    ),
    "monkeys": _Example(
        "weight ~ 1", None, "Weights of adult female monkeys, in kilograms.", _BOOK
    ),
    "oats": _Example(
        "yield ~ variety * nitrogen | block / variety",
        "variety",
        "Yields in quarter pounds of three varieties of oats on whole plots in six blocks, each "
        "plot split for four doses of nitrogen in hundredweight an acre.",
        "F. Yates (1935), Supplement to the Journal of the Royal Statistical Society 2, 181-247",
    ),
    "potency": _Example(
        "potency ~ method", "method", "Coded potencies of a drug, measured by two methods.", _BOOK
    ),
    "speeds": _Example(
        "speed ~ 1", None, "Speeds of passing cars in miles per hour, in order.", _BOOK
    ),
    "teaching": _Example(
        "score ~ method", "method", "Scores of students taught by two methods.", _BOOK
    ),
    "tied_conditions": _Example(
        "rank ~ condition | subject",
        "condition",
        "Three ordered conditions ranked within twelve subjects, with many ties.",
        f"Daniel (1990, p. 281), as given in {_PAPER}",
    ),
    "tomato": _Example(
        "score ~ variety",
        "variety",
        "Scores for four varieties of tomato.",
        f"Rayner and Best (1989), as given in {_BOOK}",
    ),
    "tyres": _Example("miles ~ 1", None, "Miles of service of sixteen tyres.", _BOOK),
    "vanilla": _Example(
        "rank ~ ice_cream | judge",
        "ice_cream",
        "Six vanilla ice creams, four of which each of 15 judges ranked.",
        "The Dairy Manufacturing Department of North Carolina State College, by way of Rayner "
        f"et al. (2005, p. 93), as given in {_BOOK}",
        True,
    ),
    "word_processors": _Example(
        "minutes ~ processor | expert",
        "processor",
        "Minutes that four experts took on each of five word processors.",
        f"Freund (2004, Exercise 15.30), as given in {_BOOK}",
    ),
}


def names() -> list[str]:
    """The names of the examples.

    Returns
    -------
    list of str
        In alphabetical order.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> pnp.datasets.names()[:3]
    ['achievement', 'chocolate', 'corn']
    """
    return list(_EXAMPLES)


def _example(name: str) -> _Example:
    if name not in names():
        close = difflib.get_close_matches(str(name).lower(), _EXAMPLES, n=1)
        hint = f" Did you mean {close[0]!r}?" if close else ""
        raise ValueError(f"There is no example {name!r}.{hint} They are {', '.join(_EXAMPLES)}.")
    return _EXAMPLES[name]


def load(name: str) -> pd.DataFrame:
    """Load a published example.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    DataFrame
        A row for each observation. The treatments are an ordered categorical, in the published
        order.

    Raises
    ------
    ValueError
        If there is no such example.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> list(pnp.datasets.load("first_base")["method"].cat.categories)
    ['round_out', 'narrow_angle', 'wide_angle']
    """
    example = _example(name)
    with (resources.files(__package__) / "data" / f"{name}.csv").open("rb") as file:
        frame = pd.read_csv(file)
    if example.treatment is not None:
        labels = frame[example.treatment].unique().tolist()
        order = sorted(labels) if example.alphabetical else labels
        frame[example.treatment] = pd.Categorical(frame[example.treatment], order, ordered=True)
    return frame


def describe(name: str) -> str:
    """What an example holds, its formula, and its source.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    str
        A few lines, to print.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> print(pnp.datasets.describe("teaching"))
    teaching: Scores of students taught by two methods.
    Formula: score ~ method
    Source: J. C. W. Rayner (2016), Introductory Nonparametrics, bookboon.
    """
    example = _example(name)
    source = example.source[0].upper() + example.source[1:]
    parts = f"{name}: {example.about}", f"Formula: {example.formula}", f"Source: {source}."
    return "\n".join(textwrap.fill(part, 78, subsequent_indent="    ") for part in parts)
