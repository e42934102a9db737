"""What a family of methods hands over to be put into words: numbers, labels and names.

Signs are those of the public tables. Where the response was negated, `Study.direction` says so,
and the writer turns them, so that its words always follow the response.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum
from typing import Any, Self

import numpy as np
import pandas as pd

from pdnonpar._engine import Array
from pdnonpar._engine.nulls.law import PValue
from pdnonpar._notes import Note

from .digits import PLAIN, Scale

MOST_FINDINGS = 4  # pairs that a paragraph gives one by one
QUARTILES = "Q1, Q3"  # the kind of ends that are no interval


class Claim(Enum):
    """What a test can give evidence of. The slots are filled from the `Test`.

    A claim that has a direction has three forms: for neither way, upwards and downwards.
    """

    DIFFERS = ("that {response} differed by {term}",)
    VARIES = ("that {response} varied with {term}",)
    INTERACTION = ("of an interaction of {term} in {response}",)
    ASPECT = ("that the {at} of {response} differed by {term}",)
    ASSOCIATION = ("that {response} differed by {term} at one {block} or more",)
    ORDERINGS = ("that some orderings of {term} by {response} were more likely than others",)
    HIGHER = (
        "that {response} for {first} differed from that for {second}",
        "that {response} was higher for {first} than for {second}",
        "that {response} was higher for {second} than for {first}",
    )
    LOCATION = (
        "that {response} tended to lie above or below {at}",
        "that {response} tended to lie above {at}",
        "that {response} tended to lie below {at}",
    )
    DIFFERENCE = (
        "that {response} for {first} minus {second} tended to lie above or below {at}",
        "that {response} for {first} minus {second} tended to lie above {at}",
        "that {response} for {first} minus {second} tended to lie below {at}",
    )
    TREND = (
        "of a trend in {response} along {order}",
        "that {response} rose along {order}",
        "that {response} fell along {order}",
    )
    TURN = (
        "of a peak or a valley in {response} along {order}{at}",
        "of a valley in {response} along {order}{at}",
        "of a peak in {response} along {order}{at}",
    )
    RUNS = (
        "that {response} had too many or too few runs for {at}",
        "that {response} had too many runs for {at}",
        "that {response} had too few runs for {at}",
    )


class Caveat(Enum):
    """Why an interval need not agree with its test. It is said only where the two disagree."""

    TIES = "unlike the test, the interval makes no use of the ties"
    VARIANCE = "the interval rests on the observed variance, and the test on the null variance"
    SIDES = "the interval is two-sided, and the test one-sided"
    OTHER_TEST = "the interval goes with a test of how often each is higher"

    @property
    def sentence(self) -> str:
        """For the foot of a table."""
        return f"An interval and its test can disagree: {self.value}."


@dataclass(frozen=True)
class Study:
    """The variables by their names in the frames; ``display`` has those that a reader sees.

    ``scores`` is what was analysed in place of the response, such as 'rank', and ``within`` says
    that they were given within each block.
    """

    response: str
    factors: Sequence[str]
    n_levels: int
    nobs: int
    display: Mapping[str, str]
    block: str | None = None
    covariates: Sequence[str] = ()
    direction: int = 1
    scores: str = ""
    within: bool = False


@dataclass(frozen=True, eq=False)
class Sample:
    """``n`` independent units, in groups of these ``sizes``, or ``n`` observations in ``blocks``.

    For units that were observed repeatedly, ``seen`` says at how many of the ``occasions``.
    """

    n: int
    sizes: pd.Series | None = None
    blocks: Mapping[str, int] = field(default_factory=dict)
    occasions: pd.Index | None = None
    seen: Any = None


@dataclass(frozen=True, eq=False)
class Estimate:
    """A number or an array, with any ``ends`` of an interval of this ``kind`` along axis 0.

    ``of`` follows the name, or its plural.
    """

    name: str
    value: Any
    scale: Scale = PLAIN
    ends: Any = None
    kind: str = ""
    caveat: Caveat | None = None
    of: str = ""

    @property
    def described(self) -> str:
        """The name in a sentence. A symbol, or a name like Kendall's W, has no article."""
        return f"the {self.name}" if self.name[:1].islower() else self.name

    def __getitem__(self, row: int) -> Self:
        return replace(self, value=self.value[row], ends=self.ends[:, row])

    def turned(self, sign: float) -> Self:
        """With a negative sign, mirrored about no effect: second against first."""
        if sign >= 0:
            return self
        twice_null = 2 * self.scale.null
        ends = None if self.ends is None else twice_null - np.asarray(self.ends)[::-1]
        return replace(self, value=twice_null - self.value, ends=ends)

    @property
    def holds_null(self) -> Any:
        """Whether the interval, or each of them, includes no effect."""
        return (self.ends[0] <= self.scale.null) & (self.scale.null <= self.ends[1])

    def disagreement(self, rejects: bool) -> Caveat | None:
        """Why a single interval contradicts this verdict of its test, if it does."""
        return self.caveat if rejects == self.holds_null else None


@dataclass(frozen=True, eq=False, kw_only=True)
class Levels(Estimate):
    """A quantity for each of ``labels``. With ``totals``, the values are counts out of those.

    Scores follow the negated response if it was negated; ``gloss`` is their name for saying which
    way they run. ``by`` asks that the factor be named, and ``within`` the block.
    """

    labels: pd.Index
    ordered: bool = True
    totals: Array | None = None
    gloss: str = ""
    by: bool = False
    within: bool = False

    @property
    def heights(self) -> Array:
        """What orders the levels: the values, or of counts their shares."""
        return self.value if self.totals is None else self.value / self.totals


@dataclass(frozen=True, eq=False)
class Test:
    """One hypothesis, and what was found.

    ``term`` is its name in a frame. It is about ``factors``, by default those of the study, of
    which the last ``n_parents`` only nest the others. ``side`` is the way that a one-sided test
    looks, and ``sign`` the way that the data point. ``weights`` are a contrast's, or the scores of
    a trend, by level. ``also`` has further statistics by symbol; one that counts does so out of a
    ``total``. A test that ``repeats`` an earlier one is left out of the text.
    """

    claim: Claim
    symbol: str
    statistic: float
    df: Sequence[float]
    pvalue: PValue
    estimates: Sequence[Estimate] = ()
    term: str = ""
    factors: Sequence[str] = ()
    n_parents: int = 0
    side: int = 0
    sign: float = 0
    weights: pd.Series | None = None
    at: str = ""
    also: Mapping[str, float] = field(default_factory=dict)
    total: float = np.nan
    n: int | None = None
    repeats: bool = False

    @property
    def directed(self) -> bool:
        return len(self.claim.value) > 1

    @property
    def untested(self) -> bool:
        return np.isnan(self.pvalue.value)


@dataclass(frozen=True, eq=False)
class Tests:
    """Tests of one ``name``, such as 'Friedman'. That of a ``whole`` analysis needs no 'test'."""

    name: str
    tests: Sequence[Test]
    whole: bool = False

    @property
    def distinct(self) -> list[Test]:
        return [test for test in self.tests if not test.repeats]

    @property
    def tested(self) -> list[Test]:
        """The distinct tests that have a p-value."""
        return [test for test in self.distinct if not test.untested]


@dataclass(frozen=True, eq=False)
class Pairs:
    """Comparisons of ``levels``, over again for each of ``by``. The arrays have a row for each.

    ``first``, ``second`` and ``control`` are positions among the levels, and ``stratum`` in ``by``.
    ``signs`` say which way each test points. ``adjustment`` is the name of any that was applied,
    and None where one was needed but not made. ``heights`` order the levels of each stratum.
    ``by_t`` says that the p-values come from a t statistic.
    """

    name: str
    adjustment: str | None
    alpha: float
    side: int
    levels: pd.Index
    by: pd.Index | None
    control: int | None
    first: Array
    second: Array
    stratum: Array
    signs: Array
    statistics: Array
    pvalues: Array
    errors: Array
    methods: Array
    reject: Array
    heights: Array
    by_t: bool
    estimates: Estimate | None = None

    @property
    def tested(self) -> Array:
        return ~np.isnan(self.pvalues)

    def test(self, row: int) -> Test:
        """One pair, as a test of its own."""
        levels = self.levels[[self.first[row], self.second[row]]]
        return Test(
            Claim.HIGHER,
            "",
            self.statistics[row],
            (),
            PValue(self.pvalues[row], self.methods[row], self.errors[row]),
            () if self.estimates is None else (self.estimates[row],),
            side=self.side,
            sign=self.signs[row],
            weights=pd.Series([1, -1], levels),
        )


@dataclass(frozen=True, eq=False)
class Report:
    """All that is said of a result. ``method`` describes it, with what to cite."""

    study: Study
    method: str
    sample: Sample | None
    findings: Tests | Pairs
    details: Sequence[Tests | Levels]
    notes: Sequence[Note]


@dataclass(frozen=True, eq=False)
class Table:
    """A row for each level. The ``marks`` follow the last column: letters, or a control's stars."""

    study: Study
    sizes: pd.Series
    columns: Sequence[Levels]
    tests: Tests
    notes: Sequence[Note]
    marks: Array | None = None
    comparisons: Pairs | None = None
