"""The coverage of the intervals of a rank model. The truth is the design repeated many times."""

import numpy as np
import pandas as pd

from tests.support import FORMULA

PATTERNS = {
    "complete": [[0, 1, 2, 3]],
    "gaps": [[0, 1, 2, 3], [0, 1, 2], [1, 2, 3], [0, 3], [0, 1, 2, 3], [0, 2, 3]],
    "repeats": [[0, 0, 1, 1, 2, 2, 3, 3], [0, 1, 1, 1, 2, 3, 3]],
}
SHIFTS = {"none": 0.0, "moderate": 0.5, "strong": 3.0}


def experiment(rng, layout, size, shift, ties, copies=1):
    """``size`` is the number of blocks, or that of the middle one of unequal groups."""
    if layout == "one-way":
        blocks = [np.repeat(range(4), [size * 2 // 3, size, size, 3 * size])]
    else:
        blocks = (PATTERNS[layout] * size)[:size]
    treatment = np.tile(np.hstack(blocks), copies)
    block = np.repeat(np.arange(len(blocks) * copies), [len(b) for b in blocks] * copies)
    y = shift * treatment + rng.normal(size=len(block))
    return pd.DataFrame({"block": block, "treatment": treatment, "y": np.rint(y) if ties else y})


def holds(ends, truth):
    lower, upper = np.array(ends, dtype=float).T
    return np.atleast_1d((lower - 1e-9 <= truth) & (truth <= upper + 1e-9))


def rank_model(rng, n_runs, layout, size, shift, ties, ranking="within"):
    """For each kind of interval, whether it held the truth in each run; and their widths."""
    formula = "y ~ treatment" if layout == "one-way" else FORMULA
    options = {"method": "asymptotic", "ranking": ranking}
    copies = 60_000 // size
    limit = experiment(rng, layout, size, shift, ties, copies).blocks.fit(formula, **options)
    scale = (
        copies
        if ranking in ("aligned", "quade") or (layout, ranking) == ("one-way", "within")
        else 1
    )
    params = limit.params.to_numpy() / scale * bool(shift)
    weights, pair = np.array([1, -1, 0, 0]), limit.pairwise(control=0).effect_sizes().iloc[0]
    found = {name: [] for name in ("params", "effect size", "contrast", "superiority", "shift")}
    widths = []
    for _ in range(n_runs):
        res = experiment(rng, layout, size, shift, ties).blocks.fit(formula, **options)
        ends, sizes = res.conf_int(), res.pairwise("dunn", 0, p_adjust=None).effect_sizes().iloc[0]
        found["params"].append(holds(ends, params))
        found["effect size"].append(
            holds(res.effect_size_conf_int(), limit.effect_size * bool(shift))
        )
        found["contrast"].append(holds(res.contrast(weights).conf_int(), weights @ params))
        truth = pair["superiority"] if shift else 0.5
        found["superiority"].append(holds(sizes[["lower", "upper"]], truth))
        found["shift"].append(
            holds(sizes[["shift_lower", "shift_upper"]], pair["shift"] if ties else shift)
        )
        widths.append([*res.params, *(ends["upper"] - ends["lower"])])
    return found, np.array(widths)
