"""Asymptotic fits of small, large and many frames, and the import."""

import compileall
import subprocess
import sys
from functools import partial

import numpy as np
import pandas as pd
import scikit_posthocs
from scipy import stats

import pdnonpar
from tests.support import FORMULA

from .harness import bounded, duration, frame_of, peak_mb, race, row, seconds

MILLION_ROWS = {"200,000 x 5": FORMULA, "5 groups of 200,000": "y ~ treatment"}


def fit(frame):
    return frame.blocks.fit(FORMULA, method="asymptotic")


def pivoted(frame):
    wide = frame.pivot(index="block", columns="treatment", values="y")
    return stats.friedmanchisquare(*wide.to_numpy().T)


def one_fit():
    small, large = frame_of(30, 5), frame_of(200_000, 5)
    race("30 x 5, `pivot` and SciPy", partial(fit, small), partial(pivoted, small), 1)
    text = large.sample(frac=1, random_state=0).astype({"block": str, "treatment": str})
    for name, frame in ("", large), (", shuffled, text labels", text):
        race(f"200,000 x 5{name}", partial(fit, frame), partial(pivoted, frame), 2)
    memory, size = peak_mb(partial(fit, large)), large.memory_usage().sum() / 1e6
    ratio = memory / size
    result = f"{ratio:.2g} frames"
    row("200,000 x 5, peak memory", f"{memory:.0f} MB", "", result, "10 frames", ratio < 10)
    bounded(
        "NP-ANOVA, 100,000 x 5", partial(frame_of(100_000, 5).blocks.np_anova, FORMULA), 10, 1000
    )


def tenfold(name, work, frames):
    few, many = seconds(*(partial(work, frame) for frame in frames), budget=8)
    times, ratio = f"{duration(few)}, {duration(many)}", many / few
    row(f"ten times the rows: {name}", times, "", f"{ratio:.3g} times", "15 times", ratio <= 15)


def scaling():
    for gaps in "complete", "with gaps":
        frames = [frame_of(b, 5) for b in (200_000, 2_000_000)]
        if gaps != "complete":
            frames = [f[np.random.default_rng(0).random(len(f)) > 0.1] for f in frames]
        for name, work in ("fit", fit), ("`summary()`", lambda frame: fit(frame).summary()):
            tenfold(f"{name}, {gaps}", work, frames)


def against_the_fit(name, frame, formula, works, most=5):
    def fitted():
        return frame.blocks.fit(formula, method="asymptotic")

    for label, work in works.items():
        alone, both = seconds(fitted, lambda work=work: work(fitted()), budget=1)
        ratio = both / alone - 1
        times = duration(both - alone), duration(alone)
        row(f"{label}, {name}", *times, f"{ratio:.2g} fits", f"{most} fits", ratio <= most)


def after_the_fit():
    works = {
        "`conf_int()`": lambda res: res.conf_int(),
        "`effect_size_conf_int()`": lambda res: res.effect_size_conf_int(),
        "`jonckheere()`": lambda res: res.jonckheere(),
        "`mack_wolfe()`": lambda res: res.mack_wolfe(),
    }
    frame = frame_of(200_000, 5)
    sizes = {"`effect_sizes()`": lambda res: res.pairwise().effect_sizes()}
    for name, formula in MILLION_ROWS.items():
        against_the_fit(name, frame, formula, works)
        against_the_fit(name, frame, formula, sizes, 10)
    steel = {"Steel-Dwass": lambda res: res.pairwise("steel-dwass")}
    against_the_fit("5 groups of 200,000", frame, "y ~ treatment", steel)


def centres():
    rng, n = np.random.default_rng(0), 10**6
    columns = {
        "block": rng.choice(4, n, p=[0.1, 0.2, 0.3, 0.4]),
        "treatment": rng.integers(2, size=n),
    }
    frame, name = pd.DataFrame(columns).assign(y=rng.normal(size=n)), "a million rows in 4 centres"
    works = {
        "`conf_int()`": lambda res: res.conf_int(),
        "`effect_size_conf_int()`": lambda res: res.effect_size_conf_int(),
    }
    against_the_fit(name, frame, FORMULA, works)
    sizes = {"`effect_sizes()`": lambda res: res.pairwise().effect_sizes()}
    against_the_fit(name, frame, FORMULA, sizes, 15)
    memory = peak_mb(fit(frame).pairwise().effect_sizes)
    row(
        f"`effect_sizes()`, {name}, peak memory", "", "", f"{memory:.0f} MB", "500 MB", memory < 500
    )


def covariates():
    frame = frame_of(200_000, 5)
    frame["x"] = frame["y"] + np.random.default_rng(1).normal(size=len(frame))
    for name, formula in MILLION_ROWS.items():
        default = partial(frame.blocks.fit, formula)
        adjusted, plain = seconds(partial(default, covariates="x"), default)
        times, ratio = (duration(adjusted), duration(plain)), adjusted / plain
        row(f"a fit with one covariate, {name}", *times, f"{ratio:.2g} fits", "3 fits", ratio <= 3)


def factorial():
    def work(frame):
        return frame.blocks.factorial("y ~ arm * treatment | block").conf_int()

    few, large = (frame_of(b, 5).assign(arm=lambda d: d["block"] % 3) for b in (20_000, 200_000))
    bounded("`factorial` with intervals, 200,000 x 5 in 3 arms", partial(work, large), 3, 1000)
    tenfold("`factorial`, from 20,000 blocks", work, [few, large])


def counts():
    sets = frame_of(100_000, 3, 2)
    bounded("`cmh`, 100,000 matched sets of 3", partial(sets.blocks.cmh, FORMULA), 1)
    cells = pd.MultiIndex.from_product(map(range, (5, 4, 5)), names=["block", "treatment", "y"])
    table = cells.to_frame(index=False).assign(n=10**7 + np.arange(100))
    bounded("`cmh`, a billion counts", partial(table.blocks.cmh, FORMULA, freq_weights="n"), 1)


def many():
    values = np.random.default_rng(0).normal(size=(48, 10_000))
    names = [f"y{i}" for i in range(10_000)]
    frame = frame_of(12, 4).join(pd.DataFrame(values, columns=names))
    samples = values.reshape(12, 4, -1).transpose(1, 0, 2)
    race(
        "`fit_many`, 10,000 of 12 x 4, SciPy along an axis",
        lambda: frame.blocks.fit_many(names, "treatment | block"),
        lambda: stats.friedmanchisquare(*samples, axis=0),
        1,
    )
    frame = frame_of(50, 100)
    matrix = frame["y"].to_numpy().reshape(50, 100)
    peer = partial(scikit_posthocs.posthoc_nemenyi_friedman, matrix)
    race("Nemenyi, 50 x 100, scikit-posthocs", lambda: fit(frame).pairwise(), peer, 3)


def importing():
    compileall.compile_dir(pdnonpar.__path__[0], quiet=1)  # as pip does, and did for the peer
    commands = ([sys.executable, "-c", f"import {x}"] for x in ("pdnonpar", "pandas, scipy.stats"))
    ours, peer = seconds(*(partial(subprocess.check_call, c) for c in commands), budget=20)
    result, met = f"{ours / peer:.3g} times", ours <= 1.25 * peer
    row(
        "import, pandas and `scipy.stats`",
        duration(ours),
        duration(peer),
        result,
        "1.25 times",
        met,
    )


def run():
    one_fit()
    scaling()
    after_the_fit()
    centres()
    covariates()
    factorial()
    counts()
    many()
    importing()
