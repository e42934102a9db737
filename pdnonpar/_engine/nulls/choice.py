"""The one place that chooses among exact, Monte Carlo and asymptotic p-values.

Costs are in nominal seconds: operation counts, estimated from the design alone, times fixed
constants. No clock and no cache enters them, so a choice is the same on every run and machine.
"""

from __future__ import annotations

import secrets
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pdnonpar._engine import Array
from pdnonpar._errors import (
    ExactLimitError,
    check_choice,
    check_count,
    check_flag,
    show,
    warn_unused,
)

from .cache import replayed
from .law import Batches, Law, PValue, bounded
from .progress import Advance, progress_bar

AUTO_COST = 0.3
LIMIT_COST = 45.0
MAX_STATES = 25_000_000
DEFAULT_RESAMPLES = 9999
RESAMPLING_COST = 2.0
AMPLE = 30  # observations a treatment, from which chi-square is close enough
LEAST_EXPECTED = 5
_FULL_BUDGETS = 8  # so many p-values of one call may each take the whole time allowed
_CHEAP_COST = 0.085
_AUTO_SEED = 1937
METHODS = ("auto", "exact", "permutation", "asymptotic")

Sampler = Callable[[np.random.Generator, int], Iterator[Array]]


@dataclass(frozen=True)
class Plan:
    """A way to list an exact law, and what it will cost."""

    cost: float
    batches: Callable[[Advance], Batches]


Planner = Callable[[float], Plan | None]


@dataclass(frozen=True)
class Approximation:
    """What decides whether the asymptotic p-value will do, and the ``cost`` of one resample.

    ``fewest`` counts the observations of the rarest treatment in blocks that are not wholly tied.
    A ``joint`` statistic spans several contrasts. No count vouches for ``raw`` scores.
    """

    sparse: bool
    fewest: int
    joint: bool
    one_way: bool
    cost: Callable[[], float]
    raw: bool = False

    @property
    def is_poor(self) -> bool:
        few = self.fewest < AMPLE if self.joint else self.one_way and self.fewest <= 5
        return self.sparse or self.raw or few


def seed_from(rng: Any) -> int:
    """A seed to keep, so that a result gives the same answer each time it is asked."""
    if isinstance(rng, np.random.RandomState):
        return int.from_bytes(rng.bytes(16))
    if isinstance(rng, int | np.integer) and rng >= 0:
        return int(rng)
    try:
        return int.from_bytes(np.random.default_rng(rng).bytes(16))
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a non-negative integer or a numpy.random.Generator; got {show(rng)}."
        ) from None


@dataclass(frozen=True)
class Inference:
    """How p-values are to be found. ``share`` scales the budget when many are wanted at once.

    ``seed`` is the user's. Without one, 'auto' has a fixed seed and 'permutation' ``entropy``.
    ``may_resample`` is for 'auto' alone.
    """

    method: str = "auto"
    n_resamples: int | None = None
    seed: int | None = None
    entropy: int = 0
    progress: bool | None = None
    share: float = 1.0
    may_resample: bool = True

    @classmethod
    def create(
        cls, method: str, n_resamples: int | None, rng: Any, progress: bool | None
    ) -> Inference:
        check_choice("method", method, METHODS)
        return cls(entropy=secrets.randbits(128)).override(method, n_resamples, rng, progress)

    def override(
        self, method: str | None, n_resamples: int | None, rng: Any, progress: bool | None
    ) -> Inference:
        """With the options that are not None in place of these."""
        if method is not None:
            check_choice("method", method, METHODS)
        if progress is not None:
            check_flag("progress", progress)
        count = self.n_resamples if n_resamples is None else check_count("n_resamples", n_resamples)
        method, seed = method or self.method, self.seed if rng is None else seed_from(rng)
        if method in ("exact", "asymptotic"):
            reason = f"with method={method!r}. To resample, use method='permutation'."
            # A seed does no harm, and a fit keeps it for later analyses that resample.
            warn_unused(reason, n_resamples=n_resamples is not None)
        return replace(
            self,
            method=method,
            n_resamples=count,
            seed=seed,
            progress=self.progress if progress is None else progress,
        )

    @property
    def chooses(self) -> bool:
        """Whether the user left the choice of a method to the library."""
        return self.method == "auto"

    @property
    def must_be_exact(self) -> bool:
        return self.method == "exact"

    @property
    def approximates(self) -> bool:
        """Whether the user asked for the asymptotic p-value, however poor it is."""
        return self.method == "asymptotic"

    @property
    def resamples(self) -> bool:
        return self.method == "permutation"

    @property
    def n_draws(self) -> int:
        return self.n_resamples or DEFAULT_RESAMPLES

    @property
    def stream(self) -> int:
        """The seed of the resamples."""
        return self.entropy if self.seed is None else self.seed

    def resampled(self, cost: float) -> Inference | None:
        """How 'auto' resamples when each resample has this cost; None if that takes too long."""
        if cost * DEFAULT_RESAMPLES > RESAMPLING_COST:
            return None
        cheap = (n for n in (99_999, 49_999, 19_999) if n * cost <= _CHEAP_COST)
        n = self.n_resamples or next(cheap, DEFAULT_RESAMPLES)
        seed = _AUTO_SEED if self.seed is None else self.seed
        return replace(self, method="permutation", n_resamples=n, seed=seed)

    def divided(self, parts: int) -> Inference:
        """For one of many p-values, among which the time allowed for exact ones is divided."""
        return replace(self, share=self.share * min(1.0, _FULL_BUDGETS / parts))

    def wants_law(self, if_chosen: bool) -> bool:
        """Whether to look for a law. The caller says whether 'auto' should."""
        return if_chosen if self.chooses else not self.approximates

    def affords(self, cost: float) -> bool:
        """Whether it is worth planning a law that will cost at least this much."""
        return not self.chooses or cost <= self.share * AUTO_COST

    def textbook(self) -> Inference:
        """With an 'auto' that is exact or asymptotic."""
        return replace(self, may_resample=False)

    def automatic(self) -> Inference:
        """With the choice left to the library, so that no p-value is refused."""
        return replace(self, method="auto")

    def without_exact(self) -> Inference:
        """For an analysis that has no exact form, after a fit that asked for one."""
        return self.automatic() if self.must_be_exact else self

    def law(
        self,
        subject: str,
        planner: Planner,
        sampler: Sampler,
        approximation: Callable[[], Approximation] | None = None,
        key: Callable[[], Hashable] | None = None,
    ) -> Law | None:
        """The law to use for the p-value of ``subject``, or None for the asymptotic one.

        Resamples are kept under the ``key`` of their sampler.
        """
        if self.resamples:
            return self.simulate(sampler, key)
        if self.approximates:
            return None
        budget = self.share * (LIMIT_COST if self.must_be_exact else AUTO_COST)
        law = self.enumerate(planner, budget)
        if law is None and self.must_be_exact:
            raise ExactLimitError(
                f"The exact distribution of {subject} is too large to compute for this design. "
                'Use method="permutation", which estimates the same p-value by Monte Carlo.'
            )
        if not law and approximation and self.may_resample and (found := approximation()).is_poor:
            if (chosen := self.resampled(found.cost())) is None:
                return None
            return replace(chosen.simulate(sampler, key), defers=not found.sparse)
        return law

    def enumerate(self, planner: Planner, budget: float) -> Law | None:
        plan = planner(budget)
        if plan is None or not plan.cost <= budget:
            return None

        def batches() -> Batches:
            with progress_bar("Exact distribution", plan.cost, self.progress) as advance:
                yield from plan.batches(advance)

        return Law(batches)

    def simulate(self, sampler: Sampler, key: Callable[[], Hashable] | None = None) -> Law:
        def draw() -> Iterator[Array]:
            with progress_bar("Resampling", self.n_draws, self.progress) as advance:
                rng = np.random.Generator(np.random.SFC64(self.stream))  # NumPy's quickest
                for outcomes in sampler(rng, self.n_draws):
                    yield outcomes
                    advance(len(outcomes))

        def batches() -> Batches:
            shared = self.seed == _AUTO_SEED
            drawn = replayed((self.stream, self.n_draws, key()), draw, shared) if key else draw()
            return ((outcomes, None) for outcomes in drawn)

        return Law(batches, self.n_draws)


def asymptotic(pvalue: float, least: float = 0.0) -> PValue:
    return PValue(float(bounded(pvalue)), "asymptotic", None, float(min(least, pvalue)))


def table_plan(cost: float, compute: Callable[[Advance], tuple[Array, ...]]) -> Plan:
    """The plan for a law that comes whole, as outcomes and probabilities."""

    def batches(advance: Advance) -> Batches:
        outcomes, probabilities = compute(advance)
        yield outcomes, probabilities

    return Plan(cost, batches)


def batch_sizes(total: int, width: int, cells: int = 2**18) -> Iterator[int]:
    """Split ``total`` draws of ``width`` numbers each into batches of bounded memory."""
    step = max(1, cells // width)
    for start in range(0, total, step):
        yield min(step, total - start)
