"""What the default p-values cost in small designs with many treatments."""

from functools import partial

import numpy as np
import pandas as pd

from tests.support import FORMULA

from .harness import duration, frame_of, row, seconds


def within(name, work, most):
    (taken,) = seconds(work, budget=1)
    row(name, duration(taken), "", "", f"{most} s", taken <= most)


def with_gaps(b, t):
    return frame_of(b, t).sample(frac=0.9, random_state=0)


def trial(t):
    """Blocks of 20 entries, each in two or three, with the control twice in every block."""
    rng = np.random.default_rng(0)
    entries = np.hstack([1 + rng.permutation(t - 1)[:n] for n in (t, t, t // 2)])
    block = np.arange(len(entries)) // 20
    controls = np.repeat(np.unique(block), 2)
    frame = pd.DataFrame(
        {"block": np.r_[block, controls], "treatment": np.r_[entries, 0 * controls]}
    )
    return frame.assign(y=rng.normal(size=len(frame)) + rng.normal(size=t)[frame["treatment"]])


def run():
    for name, frame, formula in [
        ("25 x 12", frame_of(25, 12), FORMULA),
        ("3 x 100", frame_of(3, 100), FORMULA),
        ("10 x 30 with gaps", with_gaps(10, 30), FORMULA),
        ("one-way, 12 groups of 25", frame_of(25, 12), "y ~ treatment"),
    ]:
        within(f"`fit()`, {name}", partial(frame.blocks.fit, formula), 0.15)
    groups = frame_of(20 * 10, 12).groupby(lambda i: i // 120)
    within(
        "20 fits of 10 x 12 in a `groupby`", lambda: [g.blocks.fit(FORMULA) for _, g in groups], 1
    )
    for name, frame in [
        ("25 x 24", frame_of(25, 24)),
        ("2 x 300", frame_of(2, 300)),
        ("3 x 200 with gaps", with_gaps(3, 200)),
        ("25 x 6 with Likert ties", frame_of(25, 6, 5)),
    ]:
        within(f"`summary()`, {name}", lambda f=frame: f.blocks.fit(FORMULA).summary(), 1)
    ratings = frame_of(10, 20, 5).blocks.fit("y ~ treatment").pairwise()
    within("`effect_sizes()`, 20 groups of 10 with Likert ties", ratings.effect_sizes, 1)
    for t, most in (80, 1), (270, 3), (850, 10):
        res = trial(t).blocks.fit(FORMULA, method="asymptotic")
        for method in "auto", "asymptotic":
            within(
                f"against a control, {t} entries, {method}",
                partial(res.pairwise, control=0, method=method),
                most,
            )
    res = trial(280).blocks.fit(FORMULA, method="asymptotic")
    within("permutation Nemenyi, 280 entries", partial(res.pairwise, method="permutation"), 3)
    for name, frame, formula in [
        ("in 4 blocks", frame_of(4, 150), FORMULA),
        ("in 30 blocks with ties", frame_of(30, 150, 9), FORMULA),
        ("in groups of 5", frame_of(5, 150), "y ~ treatment"),
    ]:
        within(
            f"pairwise Wilcoxon, 150 entries {name}",
            partial(frame.blocks.fit(formula).pairwise, "wilcoxon"),
            1,
        )
    res = frame_of(20, 9).blocks.fit(FORMULA, method="asymptotic")
    adjusted = partial(res.pairwise, "dunn", p_adjust="bergmann-hommel")
    within("Bergmann-Hommel, 9 treatments", adjusted, 2)
    work = partial(frame_of(14, 2).blocks.brunner_munzel_test, "y ~ treatment")
    within("Brunner-Munzel, 14 against 14", work, 0.3)
    frame = frame_of(20_005, 1).assign(treatment=lambda d: d["block"] < 5)
    within(
        "exact rank sum, 5 against 20,000", partial(frame.blocks.rank_sum_test, "y ~ treatment"), 1
    )
