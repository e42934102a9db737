"""The size and power of each test in one design: exact where that is quick, else simulated."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import f as f_law

from pdnonpar._engine.nulls.choice import LIMIT_COST, Inference
from pdnonpar._engine.nulls.law import SMALLEST_PVALUE, Table, less_rounding
from pdnonpar._engine.nulls.progress import Advance, progress_bar, scaled
from pdnonpar._errors import DesignError, check_choice, check_probability
from pdnonpar._notes import announce

from .assumptions import Assumptions
from .conditional import ConditionalTest, simulated_rate
from .distributions import order_notes
from .joint import plan_power
from .null import past_limit, simulation_options
from .quadrature import MAX_QUADRATURE
from .simulation import f_statistics, rank_statistics
from .untied import UntiedTest, check_size

TESTS = ("friedman", "orderings", "anderson", "page", "umbrella", "F", "kruskal", "jonckheere")
_NULL_COST, _POWER_COST = 2.0, 1.5  # nominal seconds that "auto" spends on an exact law
_MAX_CONDITIONAL_NOBS = 1_000_000


class Row(NamedTuple):
    test: str
    n_blocks: int
    critical_value: float
    size: float
    power: float
    se: float
    method: str


@dataclass(frozen=True, eq=False)
class Study:
    """Without ``with_size``, a test's size is left out where it takes a second simulation."""

    assumed: Assumptions
    alpha: float
    method: str
    inference: Inference
    with_size: bool = True

    @classmethod
    def create(
        cls,
        assumed: Assumptions,
        alpha: float,
        method: str,
        n: int,
        rng: Any,
        progress: bool | None,
    ) -> Study:
        inference = simulation_options(method, n, rng, progress)
        return cls(assumed, check_probability("alpha", alpha), method, inference)

    def with_simulations(self, n: int) -> Study:
        return replace(self, inference=replace(self.inference, n_resamples=n))

    @property
    def untied_blocks(self) -> bool:
        return self.assumed.paired and not self.assumed.categories

    def is_conditional(self, name: str) -> bool:
        return name == "jonckheere" or (name != "F" and not self.untied_blocks)

    def checked(self, name: str) -> str:
        """The name of the test in this design."""
        check_choice("A test", name, TESTS)
        assumed = self.assumed
        if name in ("orderings", "anderson") and not self.untied_blocks:
            raise DesignError(
                f"The power of {name!r} needs blocks of continuous responses. Use 'friedman', "
                "which for independent groups means 'kruskal'."
            )
        if name == "kruskal" and assumed.paired:
            raise DesignError("'kruskal' compares independent groups. Add paired=False.")
        if name == "umbrella" and assumed.t < 3:
            raise DesignError("The umbrella test needs at least three treatments. Use 'page'.")
        simulated = name == "F" or self.is_conditional(name) or assumed.correlation
        if simulated and (not assumed.distributions or self.method == "exact"):
            raise DesignError(
                f"Here the power of {name!r} is simulated from the responses, so it needs "
                "distributions rather than ordering probabilities, and cannot have method='exact'."
            )
        if name in ("page", "jonckheere", "umbrella") and isinstance(assumed.labels, pd.Index):
            announce(order_notes(assumed.labels, "treatments", "rows"))
        return "kruskal" if name == "friedman" and not assumed.paired else name

    def _null(self, test: UntiedTest) -> tuple[Table, bool]:
        budget = LIMIT_COST if self.method == "exact" else _NULL_COST
        if table := test.exact_null(self.inference, budget):
            return table, True
        # Some 200 draws are to fall in the tail. A fixed seed gives every study the same
        # critical value.
        draws = int(min(max(1e6, 200 / self.alpha), 2e7))
        return test.simulated_null(replace(self.inference, n_resamples=draws, seed=0)), False

    def _exact_power(self, test: UntiedTest, critical: float) -> float:
        if self.method == "exact" and self.assumed.t <= MAX_QUADRATURE:
            self.assumed.chances  # noqa: B018  (says why there are none)
        if self.method == "simulated" or not self.assumed.has_chances:
            return np.nan
        budget = LIMIT_COST if self.method == "exact" else _POWER_COST
        law = self.inference.enumerate(lambda _: plan_power(test, self.assumed, critical), budget)
        if law is None:
            return np.nan
        found = law.pvalue(test.evaluate, critical, test.t**2).value
        return found if found > SMALLEST_PVALUE else 0.0

    def _untied_row(self, test: UntiedTest, upper_bound: bool) -> tuple[Row, float]:
        """With the critical value of `test.evaluate`. The power is NaN if it must be simulated."""
        null, exact = self._null(test)
        critical = null.critical(self.alpha)
        if upper_bound:
            critical = float(null.values[null.values < critical].max(initial=null.values[0]))
        power = 0.0 if critical == np.inf else np.nan
        if exact and critical < np.inf:
            power = self._exact_power(test, critical)
        if np.isnan(power) and self.method == "exact":
            raise past_limit(f"The power of {test.name!r}", test.t, test.b)
        printed, size = float(test.printed(np.array(critical))), float(null.tail(critical))
        method = "exact" if exact else "simulated"
        return Row(test.name, test.b, printed, size, power, 0.0, method), critical

    def _f_row(self, b: int) -> Row:
        assumed, n = self.assumed, self.inference.n_draws
        df = assumed.t - 1
        residual_df = df * (b - 1) if assumed.paired else sum(assumed.sizes(b)) - assumed.t
        if not residual_df:
            return Row("F", b, np.inf, 0.0, 0.0, 0.0, "exact")
        critical = float(f_law.isf(self.alpha, df, residual_df))
        rng = np.random.default_rng([self.inference.stream, b, 1])
        cases = [assumed, assumed.without_effect(b)] if self.with_size else [assumed]
        hits = np.zeros(2)
        with progress_bar("F test", n * len(cases), self.inference.progress) as advance:
            for i, each in enumerate(cases):
                for ratios in f_statistics(each, b, n, rng):
                    hits[i] += (ratios * residual_df / df >= critical).sum()
                    advance(len(ratios))
        size = hits[1] / n if self.with_size else np.nan
        return Row("F", b, critical, size, *simulated_rate(hits[0], n), "simulated")

    def _conditional_row(self, name: str, b: int, advance: Advance) -> Row:
        assumed, n = self.assumed, self.inference.n_draws
        check_size(sum(assumed.sizes(b)), _MAX_CONDITIONAL_NOBS)
        test = ConditionalTest(name, tuple(assumed.sizes(b)), assumed.paired, self.alpha)
        rng = np.random.default_rng([self.inference.stream, b])
        share = 0.5 if assumed.categories else 1.0  # with ties, the size takes a simulation too
        rate = partial(test.rejection_rate, b=b, n=n, rng=rng, advance=scaled(advance, share))
        found, critical, size = rate(assumed), np.nan, np.nan
        if self.with_size and assumed.categories:
            size = rate(assumed.without_effect(b)).value
        elif self.with_size:
            critical, size = test.critical_value(), test.size(self.inference)
        return Row(name, b, critical, size, *found, "simulated")

    def rows(
        self, names: Sequence[str], b: int, advance: Advance, upper_bound: bool = False
    ) -> list[Row]:
        """For an ``upper_bound`` on its power, an untied test rejects one value sooner."""
        rows, pending, n = {}, {}, self.inference.n_draws
        for name in names:
            if name == "F":
                rows[name] = self._f_row(b)
                advance(1)
            elif self.is_conditional(name):
                rows[name] = self._conditional_row(name, b, advance)
            else:
                test = UntiedTest(name, self.assumed.t, b)
                rows[name], critical = self._untied_row(test, upper_bound)
                if np.isnan(rows[name].power):
                    pending[test] = less_rounding(critical)
                else:
                    advance(1)
        # The tests that are left share their simulated experiments.
        hits, rng = dict.fromkeys(pending, 0), np.random.default_rng([self.inference.stream, b])
        for batch in rank_statistics(self.assumed, list(pending), n, rng) if pending else []:
            for test, values in zip(pending, batch, strict=True):
                hits[test] += int((values >= pending[test]).sum())
                advance(len(values) / n)
        for test, count in hits.items():
            power, se = simulated_rate(count, n)
            rows[test.name] = rows[test.name]._replace(power=power, se=se, method="simulated")
        return [rows[name] for name in names]
