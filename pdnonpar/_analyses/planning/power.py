"""The power of the tests, in complete blocks or independent groups."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pdnonpar._engine.nulls.progress import progress_bar
from pdnonpar._errors import DesignError, check_count, listing
from pdnonpar._notes import announce, warning
from pdnonpar._output.figures import plots
from pdnonpar._signatures import documented

from .assumptions import Assumptions
from .study import Study
from .untied import check_size

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_DEFAULT_TESTS = ("friedman", "orderings")


@documented
def power(
    distributions: Any,
    n_blocks: int | Sequence[int],
    alpha: float = 0.05,
    tests: str | Sequence[str] = _DEFAULT_TESTS,
    n_simulations: int = 100_000,
    rng: Any = None,
    *,
    paired: bool = True,
    allocation: Sequence[float] | None = None,
    correlation: float = 0,
    method: str = "auto",
    progress: bool | None = None,
) -> pd.DataFrame:
    """The chance that each test rejects, in complete blocks or independent groups.

    Parameters
    ----------
    distributions : sequence of SciPy distributions, DataFrame, or ordering probabilities
        A distribution for each treatment, in order: all continuous or all discrete. Or a frame of
        probabilities or counts, with a row per treatment and a column per ordered category.
    n_blocks : int or sequence of int
        The number of blocks, or with ``paired=False`` the number of units in each group.
    alpha : float, default 0.05
        The chance of a false alarm that you accept.
    tests : str or sequence of str, default ('friedman', 'orderings')
        Of 'friedman', 'kruskal' (the rank-sum test, for two groups), 'page' and 'jonckheere' (both
        increasing), 'umbrella' (two-sided) and 'F', the parametric test. Blocks without ties also
        have 'orderings' and 'anderson'. In independent groups 'friedman' means 'kruskal'.
    n_simulations : int, default 100000
        The number of experiments, where the power is simulated.
    rng : int or numpy.random.Generator, default None
        The seed or source of the simulations.
    paired : bool, default True
        Whether each block gets every treatment. False means independent groups.
    allocation : sequence or mapping of float, default None
        With ``paired=False``, the groups' sizes as multiples of ``n_blocks``, rounded up.
    correlation : float, default 0
        Of the normal scores of two responses in one block (a Gaussian copula).
    method : {'auto', 'exact', 'simulated'}, default 'auto'
        'auto' is exact where that takes about a second, in untied blocks without correlation.

    Returns
    -------
    DataFrame
        ``test``, ``n_blocks``, ``critical_value``, ``size``, ``power``, ``se`` and ``method``.
        ``size`` is the rejection rate without an effect. With discrete responses, all treatments
        then have the average distribution, and a rank test's ``critical_value`` is NaN, since it
        depends on each experiment's ties.

    Raises
    ------
    ExactLimitError
        If ``method='exact'`` would take too long.

    See Also
    --------
    blocks_needed : The size of study that reaches a given power.

    References
    ----------
    - St. Laurent and Turk, 2014

    Examples
    --------
    One treatment has five times the spread of the others. Friedman's test cannot see that, but the
    test of orderings can.

    >>> import pdnonpar as pnp
    >>> from scipy.stats import norm
    >>> found = pnp.power([norm(), norm(), norm(0, 5)], n_blocks=20, alpha=0.038)
    >>> found.set_index("test")["power"].round(3).to_dict()
    {'friedman': 0.043, 'orderings': 0.332}
    """
    assumed = Assumptions.read(distributions).in_design(paired, allocation, correlation)
    study = Study.create(assumed, alpha, method, n_simulations, rng, progress)
    names = [tests] if isinstance(tests, str) or not np.iterable(tests) else list(tests)
    counts = [check_count("n_blocks", b) for b in np.atleast_1d(np.array(n_blocks, dtype=object))]
    if not names or not counts:
        raise ValueError("tests and n_blocks must each have at least one entry.")
    if tuple(names) == _DEFAULT_TESTS and not study.untied_blocks:
        names.remove("orderings")
    names = list(dict.fromkeys(map(study.checked, names)))
    check_size(sum(assumed.sizes(max(counts))))
    with progress_bar("Power", len(names) * len(counts), progress) as advance:
        rows = [row for b in counts for row in study.rows(names, b, advance)]
    if small := [f"{r.test} with {r.n_blocks}" for r in rows if r.size == r.power == 0]:
        text = (
            f"The design is too small to reject at alpha={alpha:g}, so the power is 0, for "
            f"{listing(small, 6, quote=False)} {assumed.unit_name}. Add more, or raise alpha."
        )
        announce([warning("too small", text)])
    frame = pd.DataFrame(sorted(rows, key=lambda row: names.index(row.test)))
    frame.attrs["units"] = assumed.unit_name  # for the axis of `plot_power`
    return frame


def plot_power(frame: pd.DataFrame, x: str = "n_blocks", ax: Axes | None = None) -> Axes:
    """Draw a power curve for each test, with a band of two standard errors.

    Parameters
    ----------
    frame : DataFrame
        From `power`, or several of its results concatenated.
    x : str, default 'n_blocks'
        The column along the horizontal axis.
    ax : matplotlib.axes.Axes, default None
        Where to draw. By default a new figure.

    Returns
    -------
    matplotlib.axes.Axes
        Its ``figure.savefig`` saves the plot.

    Examples
    --------
    >>> import pdnonpar as pnp
    >>> from scipy.stats import norm
    >>> found = pnp.power([norm(0), norm(0.5), norm(1)], n_blocks=[5, 10, 15], tests="page")
    >>> ax = pnp.plot_power(found)
    """
    needed = ["test", x, "power", "se"]
    if not isinstance(frame, pd.DataFrame) or not set(needed) <= set(frame.columns):
        raise DesignError(f"plot_power needs a frame from pnp.power, with {listing(needed)}.")
    if frame.duplicated(["test", x]).any():
        raise DesignError(f"A test has several rows for one {x!r}. Select the rows of one curve.")
    return plots.power_curves(frame, x, ax)
