"""The one place that chooses among exact, Monte Carlo and asymptotic p-values.

Costs are in nominal seconds: operation counts, estimated from the design alone, times fixed
constants. No clock and no cache enters them, so a choice is the same on every run and machine.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypedDict

import numpy as np

from .._core import Array
from .._errors import ExactLimitError, check_choice, check_count, check_flag, show
from .law import Batches, Law, PValue, bounded
from .progress import Advance, progress_bar

AUTO_COST = 0.3
LIMIT_COST = 45.0
MAX_STATES = 25_000_000
METHODS = ("auto", "exact", "permutation", "asymptotic")

Sampler = Callable[[np.random.Generator, int], Iterator[Array]]


class Resampling(TypedDict, total=False):
    """The options that go with ``method=``."""

    n_resamples: int
    rng: Any
    progress: bool | None


@dataclass(frozen=True)
class Plan:
    """A way to list an exact law, and what it will cost."""

    cost: float
    batches: Callable[[Advance], Batches]


Planner = Callable[[float], Plan | None]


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
    """How p-values are to be found. ``share`` scales the budget when many are wanted at once."""

    method: str = "auto"
    n_resamples: int = 9999
    seed: int = 0
    progress: bool | None = None
    share: float = 1.0

    @classmethod
    def create(cls, method: str, **resampling: Any) -> Inference:
        check_choice("method", method, METHODS)
        return cls().override(method, **{"rng": None, **resampling})

    def override(self, method: str | None, **resampling: Any) -> Inference:
        changes: dict[str, Any] = {}
        if method is not None:
            check_choice("method", method, METHODS)
            changes["method"] = method
        for name, value in resampling.items():
            if name == "n_resamples":
                changes[name] = check_count(name, value)
            elif name == "rng":
                changes["seed"] = seed_from(value)
            elif name == "progress":
                check_flag(name, False if value is None else value)
                changes[name] = value
            else:
                raise TypeError(f"Unexpected keyword argument {name!r}.")
        return replace(self, **changes)

    @property
    def resamples(self) -> bool:
        return self.method == "permutation"

    def divided(self, parts: int) -> Inference:
        """For one of many p-values, which together may take the time of eight."""
        return replace(self, share=self.share * min(1.0, 8 / parts))

    def law(self, subject: str, planner: Planner, sampler: Sampler) -> Law | None:
        """The law to use for the p-value of ``subject``, or None for the asymptotic one."""
        if self.resamples:
            return self.simulate(sampler)
        if self.method == "asymptotic":
            return None
        budget = self.share * (LIMIT_COST if self.method == "exact" else AUTO_COST)
        law = self.enumerate(planner, budget)
        if law is None and self.method == "exact":
            raise ExactLimitError(
                f"The exact distribution of {subject} is too large to compute for this design. "
                'Use method="permutation", which estimates the same p-value by Monte Carlo.'
            )
        return law

    def enumerate(self, planner: Planner, budget: float) -> Law | None:
        plan = planner(budget)
        if plan is None or not plan.cost <= budget:
            return None

        def batches() -> Batches:
            with progress_bar("Exact distribution", plan.cost, self.progress) as advance:
                yield from plan.batches(advance)

        return Law(batches)

    def simulate(self, sampler: Sampler) -> Law:
        def batches() -> Batches:
            with progress_bar("Resampling", self.n_resamples, self.progress) as advance:
                for outcomes in sampler(np.random.default_rng(self.seed), self.n_resamples):
                    yield outcomes, None
                    advance(len(outcomes))

        return Law(batches, self.n_resamples)


def asymptotic(pvalue: float) -> PValue:
    return PValue(float(bounded(pvalue)), "asymptotic")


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
