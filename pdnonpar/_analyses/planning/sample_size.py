"""The least number of blocks at which a test reaches a power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pdnonpar._engine.nulls.progress import Advance, progress_bar
from pdnonpar._errors import DesignError, check_count, check_probability, listing
from pdnonpar._notes import announce, warning

from .assumptions import Assumptions, all_orderings
from .study import Row, Study
from .untied import UntiedTest


@dataclass(frozen=True, eq=False)
class _Search:
    study: Study
    test: str
    target: float
    advance: Advance
    _known: dict[tuple[int, bool], Row] = field(default_factory=dict)

    def row(self, b: int, upper_bound: bool = False) -> Row:
        """The power at b, from a short simulation if that is clearly off the target."""
        key, study = (b, upper_bound and self.test != "F"), self.study
        if key not in self._known:
            n = study.inference.n_draws
            for draws in sorted({min(n, 1000), max(n // 10, min(n, 1000)), n}):
                shorter = study.with_simulations(draws)
                (row,) = shorter.rows([self.test], b, lambda _: self.advance(0), key[1])
                if abs(row.power - self.target) >= 4 * row.se:
                    break
            self._known[key] = row
            self.advance(1)
        return self._known[key]

    def may_jump(self, b: int) -> bool:
        """Whether a simulated power may jump: with few units, pairs, or nearly binary answers."""
        assumed = self.study.assumed
        if not self.study.is_conditional(self.test):
            return bool(assumed.correlation)
        chances = np.sort(sum(each.chances for each in assumed.categories), axis=None) / assumed.t
        return b <= 30 or (assumed.paired and assumed.t == 2) or chances[-2:].sum() > 0.8

    def _promising(self, b: int) -> bool:
        if not self.study.is_conditional(self.test):
            return self.row(b, upper_bound=True).power >= self.target
        jump = 0.4 / math.sqrt(b) if self.may_jump(b) else 0.0  # as high as in the sign test
        return self.row(b).power + jump >= self.target

    def least(self, max_blocks: int) -> int | None:
        # The upper bound lacks most of the saw-tooth, so bisection on it finds where to start.
        low, high = 0, min(8, max_blocks)
        while not self._promising(high) and high < max_blocks:
            low, high = high, min(2 * high, max_blocks)
        while self._promising(high) and high - low > 1:
            middle = (low + high) // 2
            low, high = (low, middle) if self._promising(middle) else (middle, high)
        jagged = self.row(high).method == "exact" or high <= 30 or self.may_jump(high)
        start = max(1, high - 6) if jagged else high
        candidates = range(start, max_blocks + 1)
        return next((b for b in candidates if self.row(b).power >= self.target), None)


def blocks_needed(
    distributions: Any,
    power: float = 0.8,
    test: str = "friedman",
    alpha: float = 0.05,
    *,
    paired: bool = True,
    allocation: Sequence[float] | None = None,
    correlation: float = 0,
    max_blocks: int = 1000,
    n_simulations: int = 100_000,
    rng: Any = None,
    progress: bool | None = None,
) -> int:
    """The least number of blocks, or of units in each group, at which a test reaches a power.

    The power of a discrete test is not monotone in the number of blocks. A `DesignWarning` says
    when one of the next five numbers falls short again. Where `power` is simulated, the answer
    carries its error, and only a fall beyond that error counts.

    Parameters
    ----------
    distributions : sequence of SciPy distributions, DataFrame, or ordering probabilities
        What you expect of each treatment, as for `power`: a distribution for each, or a frame of
        probabilities or counts with a row per treatment and a column per ordered category.
    power : float, default 0.8
        The chance of finding the difference that you want.
    test : str, default 'friedman'
        One of the ``tests`` of `power`. In independent groups 'friedman' means 'kruskal'.
    alpha : float, default 0.05
        The chance of a false alarm that you accept.
    paired : bool, default True
        Whether each block gets every treatment. False means independent groups.
    allocation : sequence or mapping of float, default None
        With ``paired=False``, the groups' sizes as multiples of the answer, rounded up.
    correlation : float, default 0
        Of the normal scores of two responses in one block (a Gaussian copula).
    max_blocks : int, default 1000
        Where the search gives up.
    n_simulations : int, default 100000
        The number of experiments, where the power is simulated.
    rng : int or numpy.random.Generator, default None
        The seed or source of the simulations.
    progress : bool, default None
        By default, work of more than two seconds shows a bar on a terminal or in a notebook.

    Returns
    -------
    int
        The number of blocks, or with ``paired=False`` the number of units in each group.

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
    assumed = Assumptions.read(distributions).in_design(paired, allocation, correlation)
    study = Study.create(assumed, alpha, "auto", n_simulations, rng, progress)
    target, most = check_probability("power", power, 0.8), check_count("max_blocks", max_blocks)
    test = study.checked(test)
    with progress_bar("Searching", 4 * math.log2(most) + 6, progress) as advance:
        search = _Search(replace(study, with_size=False), test, target, advance)
        found = search.least(most)
        if found is None:
            raise _never_reached(search.study, search.row(most), target)
        jagged = search.row(found).method == "exact" or search.may_jump(found)
        later = [search.row(b) for b in range(found + 1, found + 6)] if jagged else []
    if dips := [f"{r.power:.3f} at {r.n_blocks}" for r in later if r.power < target - 2 * r.se]:
        text = (
            f"{found} {assumed.unit_name} reach a power of {target:g}, but it falls back to "
            f"{listing(dips, quote=False)}, where the test attains a smaller size."
        )
        announce([warning("power dips", text)])
    return found


def _never_reached(study: Study, last: Row, target: float) -> DesignError:
    assumed, units = study.assumed, study.assumed.unit_name
    start = f"The {last.test} test has a power of {last.power:.3f} at {last.n_blocks:,} {units}."
    if last.test in ("F", "jonckheere") or not assumed.has_chances:
        b = max(last.n_blocks, 100_000 // sum(assumed.sizes(1)))
        brief = study.with_simulations(100)
        if last.power < 0.25 and brief.rows([last.test], b, lambda _: None)[0].power < 0.25:
            return DesignError(
                f"{start} Even {b:,} would not help: it cannot detect this alternative. Every test "
                "needs some treatments to give higher responses, and a trend test needs them to "
                "rise in the order given."
            )
    else:
        test = UntiedTest(last.test, assumed.t, 1)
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
