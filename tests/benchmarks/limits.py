"""The largest designs that the library accepts: one default call each, in 4 GB of memory."""

import multiprocessing
import resource
import time
import warnings
from functools import partial

import numpy as np
import pandas as pd

import pdnonpar as pnp

from .harness import duration, frame_of, row

CAP = 4 * 10**9


def crossed(**sizes):
    cells = pd.MultiIndex.from_product(map(range, sizes.values()), names=list(sizes))
    return cells.to_frame(index=False).assign(y=np.random.default_rng(0).normal(size=len(cells)))


def groups(t=5000):
    return frame_of(3, t).blocks.fit("y ~ treatment", levels=range(t), progress=False)


def blocks_with_gaps():
    frame = frame_of(3, 5000).sample(frac=0.9, random_state=0)
    return frame.blocks.fit("y ~ treatment | block", progress=False)


def cells():
    return crossed(unit=15, a=16, b=16).blocks.factorial("y ~ a * b")


def visits():
    frame = crossed(subject=300, visit=128).eval("arm = subject % 2")
    return frame.blocks.factorial("y ~ arm * visit | subject")


WORKS = {
    "5,000 groups of 3, `fit()`": groups,
    "with `describe()`": lambda: groups().describe(),
    "with `conf_int()`": lambda: groups().conf_int(),
    "with `jonckheere()`": lambda: groups().jonckheere(),
    "with `summary()`": lambda: groups().summary(),
    "with `report()`": lambda: groups().report(),
    "with `report_table()`": lambda: groups().report_table(),
    "with `pairwise(control=0)`": lambda: groups().pairwise(control=0),
    "3,000 groups of 3, all pairs": lambda: groups(3000).pairwise(),
    "3 x 5,000 with gaps, `describe()`": lambda: blocks_with_gaps().describe(),
    "`factorial`, 256 cells of 15, `summary()`": lambda: cells().summary(),
    "`factorial`, 300 subjects at 128 visits, `summary()`": lambda: visits().summary(),
}


def crossing(k):
    return " * ".join(f"f{i}" for i in range(k))


REFUSALS = {
    "`np_anova` refuses 8 crossed factors on 200 rows": f"y ~ {crossing(8)}",
    "`np_anova` refuses 9": f"y ~ {crossing(9)}",
    "`np_anova` refuses 24 after the bar": f"y ~ f24 | {crossing(24)}",
}


def refusal(name):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(rng.integers(2, size=(200, 25))).add_prefix("f")
    try:
        frame.assign(y=rng.normal(size=200)).blocks.np_anova(REFUSALS[name])
    except (pnp.DesignError, pnp.FormulaError):
        return
    raise AssertionError(f"{name}: it was accepted")


WORKS |= {name: partial(refusal, name) for name in REFUSALS}
SECONDS = dict.fromkeys(REFUSALS, 2) | {"3 x 5,000 with gaps, `describe()`": 15}


def measure(name):
    """In a process of its own, so that the cap and the peak are those of this work alone."""
    resource.setrlimit(resource.RLIMIT_AS, (CAP, CAP))
    warnings.simplefilter("ignore", pnp.DesignWarning)
    start = time.perf_counter()
    WORKS[name]()
    taken = time.perf_counter() - start
    with open("/proc/self/status", encoding="ascii") as status:
        peak = next(int(line.split()[1]) for line in status if line.startswith("VmHWM"))
    target = f"4 GB, {SECONDS[name]} s" if name in SECONDS else "4 GB"
    met = taken < SECONDS.get(name, np.inf)
    row(name, duration(taken), "", f"{peak * 1024 / 1e6:,.0f} MB", target, met)


def run():
    for name in WORKS:
        process = multiprocessing.get_context("spawn").Process(target=measure, args=(name,))
        process.start()
        process.join()
        if process.exitcode:
            row(name, "failed", "", "", "4 GB", False)
