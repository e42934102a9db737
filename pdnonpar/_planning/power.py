"""The power of the tests for complete blocks, and the number of blocks that reaches a power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.stats import f as f_law

from .._errors import DesignError, check_choice, check_count, check_probability, listing, warn
from .._nulls.choice import LIMIT_COST, Inference
from .._nulls.law import Table, reach, standard_error
from .._nulls.progress import Advance, progress_bar
from .._report import plots
from .joint import plan_alternative
from .null import METHODS, past_limit
from .probabilities import Alternative, all_orderings
from .simulation import f_statistics, rank_statistics
from .statistics import BlockTest

if TYPE_CHECKING:
    from matplotlib.axes import Axes

TESTS = ("friedman", "orderings", "anderson", "page", "umbrella", "F")
_NULL_COST, _POWER_COST = 2.0, 1.5


class _Row(NamedTuple):
    test: str
    n_blocks: int
    critical_value: float
    size: float
    power: float
    se: float
    method: str


@dataclass(frozen=True, eq=False)
class _Study:
    assumed: Alternative
    alpha: float
    method: str
    inference: Inference

    @classmethod
    def of(cls, distributions: Any, alpha: float, method: str, n: int, rng: Any) -> _Study:
        alpha = check_probability("alpha", alpha)
        check_choice("method", method, METHODS)
        n = check_count("n_simulations", n)
        inference = Inference.create("auto", n_resamples=n, rng=rng, progress=False)
        return cls(Alternative.read(distributions), alpha, method, inference)

    def check(self, name: str) -> None:
        check_choice("A test", name, TESTS)
        if name == "F" and (not self.assumed.distributions or self.method == "exact"):
            raise DesignError(
                "The F test's power is simulated from the responses, so it needs distributions "
                "rather than ordering probabilities, and cannot have method='exact'."
            )

    def _null(self, test: BlockTest) -> tuple[Table, bool]:
        budget = LIMIT_COST if self.method == "exact" else _NULL_COST
        if table := test.exact_null(self.inference, budget):
            return table, True
        # A fixed seed gives every study the same critical value.
        draws = int(min(max(1e6, 200 / self.alpha), 2e7))
        return test.simulated_null(replace(self.inference, n_resamples=draws, seed=0)), False

    def _exact_power(self, test: BlockTest, critical: float) -> float | None:
        if self.method == "simulated" or not self.assumed.has_chances:
            return None
        budget = LIMIT_COST if self.method == "exact" else _POWER_COST
        law = self.inference.enumerate(
            lambda _: plan_alternative(test, self.assumed, critical), budget
        )
        return law.pvalue(test.evaluate, critical, test.t**2).value if law else None

    def _estimate(self, name: str, b: int, critical: float, size: float, hits: int) -> _Row:
        n = self.inference.n_resamples
        # The shrunken share keeps the error above zero when all or no experiments reject.
        share = np.clip(hits / n, 0.5 / n, 1 - 0.5 / n)
        return _Row(name, b, critical, size, hits / n, float(standard_error(share, n)), "simulated")

    def _f_row(self, b: int) -> _Row:
        t, laws, n = self.assumed.t, self.assumed.distributions, self.inference.n_resamples
        if b < 2:
            return _Row("F", b, np.inf, 0.0, 0.0, 0.0, "exact")
        critical = float(f_law.isf(self.alpha, t - 1, (t - 1) * (b - 1)))
        rng = np.random.default_rng([self.inference.seed, b, 1])
        hits, false = (
            sum(int((values >= critical).sum()) for values in f_statistics(each, b, n, rng))
            for each in (laws, laws[:1] * t)
        )
        return self._estimate("F", b, critical, false / n, hits)

    def rows(
        self, names: Sequence[str], b: int, advance: Advance, lenient: bool = False
    ) -> list[_Row]:
        """``lenient`` rejects one attainable value sooner, which bounds the power from above."""
        rows, pending, n = {}, {}, self.inference.n_resamples
        for name in names:
            if name == "F":
                rows[name] = self._f_row(b)
                advance(1)
                continue
            test = BlockTest(name, self.assumed.t, b)
            null, exact = self._null(test)
            critical = null.critical(self.alpha)
            if lenient:
                critical = float(null.values[null.values < critical].max(initial=null.values[0]))
            start = name, b, float(test.printed(np.array(critical))), float(null.tail(critical))
            found = (
                0.0 if critical == np.inf else self._exact_power(test, critical) if exact else None
            )
            if found is not None:
                rows[name] = _Row(*start, found, 0.0, "exact" if exact else "simulated")
                advance(1)
            elif self.method == "exact":
                raise past_limit(f"The power of {name!r}", test.t, b)
            else:
                pending[test] = start, reach(critical)
        hits, rng = dict.fromkeys(pending, 0), np.random.default_rng([self.inference.seed, b])
        for values in rank_statistics(self.assumed, list(pending), n, rng) if pending else []:
            for test, (_, limit) in pending.items():
                hits[test] += int((values[test.name] >= limit).sum())
                advance(len(values[test.name]) / n)
        for test, (start, _) in pending.items():
            rows[test.name] = self._estimate(*start, hits[test])
        return [rows[name] for name in names]


def power(
    distributions: Any,
    n_blocks: int | Sequence[int],
    alpha: float = 0.05,
    tests: str | Sequence[str] = ("friedman", "orderings"),
    n_simulations: int = 100_000,
    rng: Any = None,
    *,
    method: str = "auto",
    progress: bool | None = None,
) -> pd.DataFrame:
    """The chance that each test rejects, in complete blocks without ties.

    Parameters
    ----------
    distributions : sequence of SciPy distributions, or ordering probabilities
        One continuous distribution for each treatment, in order.
    n_blocks : int or sequence of int
    alpha : float, default 0.05
    tests : sequence of str
        Of 'friedman', 'orderings', 'anderson', 'page' (increasing), 'umbrella' (two-sided) and
        'F', the parametric test, which needs distributions.
    n_simulations : int, default 100,000
    rng : int or numpy.random.Generator, optional
    method : {'auto', 'exact', 'simulated'}
        'auto' is exact where that takes about a second.
    progress : bool, optional

    Returns
    -------
    DataFrame
        ``test``, ``n_blocks``, ``critical_value``, ``size``, ``power``, ``se`` and ``method``.
        Rank tests use their permutation distribution, so the attained ``size`` is at most alpha.
        That of F is simulated with the first distribution for every treatment.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> from scipy.stats import norm
    >>> found = pnp.power([norm(), norm(), norm(0, 5)], n_blocks=20, alpha=0.038)
    >>> found["power"].round(3).tolist()
    [0.043, 0.332]
    """
    study = _Study.of(distributions, alpha, method, n_simulations, rng)
    names = list(dict.fromkeys([tests] if isinstance(tests, str) else tests))
    counts = [check_count("n_blocks", b) for b in np.atleast_1d(np.array(n_blocks, dtype=object))]
    if not names or not counts:
        raise ValueError("tests and n_blocks must each have at least one entry.")
    for name in names:
        study.check(name)
    with progress_bar("Power", len(names) * len(counts), progress) as advance:
        rows = [row for b in counts for row in study.rows(names, b, advance)]
    if small := [f"{r.test} with {r.n_blocks}" for r in rows if r.critical_value == np.inf]:
        warn(
            f"The design is too small to reject at alpha={alpha:g}, so the power is 0, for "
            f"{listing(small, 6, quote=False)} blocks. Add blocks, or raise alpha."
        )
    return pd.DataFrame(sorted(rows, key=lambda row: names.index(row.test)))


def blocks_needed(
    distributions: Any,
    power: float = 0.8,
    test: str = "friedman",
    alpha: float = 0.05,
    *,
    max_blocks: int = 1000,
    n_simulations: int = 100_000,
    rng: Any = None,
    progress: bool | None = None,
) -> int:
    """The least number of blocks at which a test reaches a power.

    The power of a discrete test is not monotone in the number of blocks. A `DesignWarning` says
    when one of the next five numbers falls short again. Where `power` is simulated, the answer
    carries its error, and that check is left out.

    Parameters
    ----------
    distributions, alpha, n_simulations, rng, progress
        As for `power`.
    power : float, default 0.8
    test : str, default 'friedman'
    max_blocks : int, default 1000

    Returns
    -------
    int

    Raises
    ------
    DesignError
        If the test cannot see this difference, or needs more than ``max_blocks``.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> from scipy.stats import norm
    >>> pnp.blocks_needed([norm(0), norm(0.5), norm(1)], power=0.9, test="page")
    27
    """
    study = _Study.of(distributions, alpha, "auto", n_simulations, rng)
    target, most = check_probability("power", power, 0.8), check_count("max_blocks", max_blocks)
    study.check(test)
    with progress_bar("Searching", 3 * math.log2(most) + 6, progress) as advance:
        row = cache(partial(_one_row, study, test, advance))

        def promising(b: int) -> bool:
            bound = row(b, test != "F")
            return bound.power + 3 * bound.se >= target

        # The bound lacks most of the saw-tooth, so bisection on it finds where to start.
        low, high = 0, min(8, most)
        while not promising(high) and high < most:
            low, high = high, min(2 * high, most)
        while promising(high) and high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if promising(middle) else (middle, high)
        start = next((b for b in range(max(1, high - 6), high) if promising(b)), high)
        found = next((b for b in range(start, most + 1) if row(b, False).power >= target), None)
        if found is None:
            raise _never_reached(study, row(most, False), target)
        exact = row(found, False).method == "exact"
        later = [row(b, False) for b in range(found + 1, found + 6)] if exact else []
    if dips := [f"{r.power:.3f} at {r.n_blocks}" for r in later if r.power < target - 2 * r.se]:
        warn(
            f"{found} blocks reach a power of {target:g}, but it falls back to "
            f"{listing(dips, quote=False)} blocks, where the test attains a smaller size."
        )
    return found


def _one_row(study: _Study, test: str, advance: Advance, b: int, lenient: bool) -> _Row:
    return study.rows([test], b, advance, lenient)[0]


def _never_reached(study: _Study, last: _Row, target: float) -> DesignError:
    start = f"The {last.test} test has a power of {last.power:.3f} at {last.n_blocks:,} blocks."
    assumed = study.assumed
    if last.test != "F" and assumed.has_chances:
        test = BlockTest(last.test, assumed.t, 1)
        drift = assumed.chances - assumed.chances.mean()
        if test.name != "orderings":
            drift = drift @ test.features(all_orderings(assumed.t))
            drift = drift if test.contrast is None else drift @ test.contrast
        if np.abs(drift).max() < 1e-6 or (test.name == "page" and drift < 0):
            way_out = {
                "page": "It looks for mean ranks that rise along the treatments.",
                "orderings": "All orderings are equally likely, so no rank test can.",
            }.get(test.name, "A difference in spread or shape needs test='orderings'.")
            return DesignError(
                f"{start} More blocks never help: it cannot detect this alternative. {way_out}"
            )
    return DesignError(
        f"{start} It does not reach {target:g} within that many: the difference is too small, or "
        "this test never detects it. Raise max_blocks, or try another test."
    )


def plot_power(frame: pd.DataFrame, x: str = "n_blocks", ax: Axes | None = None) -> Axes:
    """Draw a power curve for each test, with a band of two standard errors.

    Parameters
    ----------
    frame : DataFrame
        From `power`, or several of its results concatenated.
    x : str, default 'n_blocks'
        The column along the horizontal axis.
    ax : matplotlib.axes.Axes, optional

    Returns
    -------
    matplotlib.axes.Axes
    """
    needed = ["test", x, "power", "se"]
    if not isinstance(frame, pd.DataFrame) or not set(needed) <= set(frame.columns):
        raise DesignError(f"plot_power needs a frame from pnp.power, with {listing(needed)}.")
    if frame.duplicated(["test", x]).any():
        raise DesignError(f"A test has several rows for one {x!r}. Select the rows of one curve.")
    return plots.power_curves(frame, x, ax)
