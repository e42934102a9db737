"""Simulate a setting until its rates are clear, and print the tables."""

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


def simulate(task):
    """Run batches until each rate is a standard error below the limit, or three above it."""
    group, (trial, *setting) = task
    warnings.simplefilter("ignore", pnp.DesignWarning)
    rng, limit = (
        np.random.default_rng(zlib.crc32(f"{trial.__name__}{setting}".encode())),
        GROUPS[group][1],
    )
    runs, refused = {}, 0
    for done in range(1, MOST + 1):
        try:
            for name, erred in trial(rng, *setting).items():
                runs.setdefault(name, []).append(np.atleast_1d(erred))
        except pnp.DesignError:  # such as a constant response, or a cell with one unit
            refused += 1
        if done % BATCH == 0:
            error = np.sqrt(limit * (1 - limit) / max(done - refused, 1))
            worst = [np.mean(erred, axis=0).max() for erred in runs.values()]
            if not any(-error < rate - limit < 3 * error for rate in worst):
                break
    where = ", ".join(str(part) for part in setting if not str(part).startswith("`"))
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
