"""Simulate a setting until its rates are clear, and print the tables.

A setting is a generator of experiments. Each experiment maps the names of its checks to functions
that say whether the check erred, so that a check which is already clear costs nothing more.
"""

import contextlib
import itertools
import warnings
import zlib

import numpy as np

import pdnonpar as pnp

from . import coverage, levels

GROUPS = {
    "tests": (levels.tests, 0.07),
    "comparisons": (levels.comparisons, 0.07),
    "intervals": (coverage.intervals, 0.08),
}
BATCH, MOST = 100, 2000


def _clear(erred, limit):
    """Whether the worst rate is a standard error below the limit, or three above it."""
    error = np.sqrt(limit * (1 - limit) / len(erred))
    return not -error < np.mean(erred, axis=0).max() - limit < 3 * error


def simulate(task):
    group, (trial, *setting) = task
    warnings.simplefilter("ignore", pnp.DesignWarning)
    rng = np.random.default_rng(zlib.crc32(f"{trial.__name__}{setting}".encode()))
    runs, clear = {}, set()
    for checks in itertools.islice(trial(rng, *setting), MOST):
        for name in (name for name in checks if name not in clear):
            erred = runs.setdefault(name, [])
            with contextlib.suppress(pnp.DesignError):  # a constant response, a cell of one unit
                erred.append(np.atleast_1d(checks[name]()))
                if len(erred) % BATCH == 0 and _clear(erred, GROUPS[group][1]):
                    clear.add(name)
        if len(clear) == len(runs):
            break
    where = ", ".join(map(str, setting))
    if refused := [name for name, erred in runs.items() if len(erred) < BATCH]:
        raise RuntimeError(f"{refused} refused nearly every experiment of {where}.")
    return [
        (group, name, where, np.mean(erred[:BATCH]), np.mean(erred, axis=0).max(), len(erred))
        for name, erred in runs.items()
    ]


def report(group, found):
    """Intervals are given by their coverage."""
    limit = GROUPS[group][1]

    def shown(rate):
        return f"{100 * (1 - rate if group == 'intervals' else rate):.1f}"

    print(f"\n| {group} | settings | mean % | worst % | faults |\n{'| --- ' * 5}|")
    for name, rows in found.groupby("name", sort=False):
        faults = int((rows["worst"] > limit).sum())
        print(
            f"| {name} | {len(rows)} | {shown(rows['mean'].mean())} | {shown(rows['worst'].max())} "
            f"| {faults or ''} |"
        )
    print()
    for row in found[found["worst"] > limit].sort_values("name", kind="stable").itertuples():
        print(f"{row.name}: {row.where}: {shown(row.worst)}% of {row.runs} runs")
