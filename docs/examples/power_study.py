"""Redraw the five scenarios of St. Laurent and Turk's power study.

R. St. Laurent and P. Turk, "Power of a Rank-Based Test for Differences Between Treatment
Distributions in a Randomized Complete Block Design". Writes a figure for each scenario, and
power_study.csv, to the chosen folder.
"""

import argparse
import math
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
import pandas as pd
from scipy import stats
from tqdm import tqdm

import pdnonpar as pnp


def t2(location=0, scale=1):
    return stats.t(2, location, scale)


def exponential(mean, median=0):
    return stats.expon(median - mean * math.log(2), mean)


# The title, the parameter and its values, the usual distribution, and those that depart from it.
SCENARIOS = {
    1: ("location shift", "shift", [0, 1, 2, 3, 4], t2(), lambda x: [t2(x)]),
    2: (
        "scale shift",
        "scale",
        [1 / 100, 1 / 5, 1 / 3, 3 / 4, 1, 2, 5, 20, 100],
        stats.norm(),
        lambda x: [stats.norm(0, x)],
    ),
    3: (
        "a fixed location shift and a scale shift",
        "scale",
        [1 / 100, 1 / 5, 1 / 3, 3 / 4, 3 / 2, 3, 10, 50, 500],
        t2(),
        lambda x: [t2(0, x), t2(1)],
    ),
    4: (
        "a location shift and a fixed scale shift",
        "shift",
        [0, 1, 2, 5, 10, 15],
        stats.norm(),
        lambda x: [stats.norm(x), stats.norm(0, 20)],
    ),
    5: (
        "skewed responses, shifted in location and scale",
        "shift",
        [-4, -3, -2, -1, -0.5, 0, 0.5, 1, 2, 3, 4],
        exponential(1),
        lambda x: [exponential(5, x)],
    ),
}
# By treatments and blocks: just above the sizes at which the paper compares Q and X^2.
ALPHAS = {
    (3, 5): 0.0240,
    (3, 10): 0.0180,
    (3, 20): 0.0380,
    (3, 40): 0.0410,
    (6, 5): 0.0144,
    (6, 10): 0.0613,
    (6, 20): 0.0264,
    (6, 40): 0.0257,
}


def curves(scenario, t, b, n_simulations):
    """The power of the three tests at each value of the scenario's parameter."""
    _, parameter, values, usual, departing = SCENARIOS[scenario]
    rows = []
    for value in values:
        laws = [usual] * (t - len(departing(value))) + departing(value)
        tests, method = ("friedman", "orderings", "F"), "auto" if t == 3 else "simulated"
        found = pnp.power(
            laws, b, ALPHAS[t, b], tests, n_simulations, rng=0, method=method, progress=False
        )
        rows.append(found.assign(scenario=scenario, n_treatments=t, **{parameter: value}))
    return pd.concat(rows)


def draw(scenario, frame):
    title, parameter, *_ = SCENARIOS[scenario]
    figure, axes = plt.subplots(2, 4, figsize=(12, 6), sharey=True, layout="constrained")
    for ax, ((t, b), rows) in zip(
        axes.flat, frame.groupby(["n_treatments", "n_blocks"]), strict=True
    ):
        pnp.plot_power(rows, x=parameter, ax=ax)
        ax.set_title(f"{t} treatments, {b} blocks", fontsize=10)
        ax.set_xscale("log" if parameter == "scale" else "linear")
        ax.get_legend().set_visible(ax is axes[0, 0])
    figure.suptitle(f"Scenario {scenario}: {title}")
    return figure


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("power_study"))
    parser.add_argument("--simulations", type=int, default=20_000)
    options = parser.parse_args()
    options.folder.mkdir(parents=True, exist_ok=True)
    jobs = [(s, t, b, options.simulations) for t, b in ALPHAS for s in SCENARIOS]
    with ProcessPoolExecutor() as pool:
        done = pool.map(curves, *zip(*jobs, strict=True))
        study = pd.concat(list(tqdm(done, "Panels", len(jobs))))
    study.to_csv(options.folder / "power_study.csv", index=False)
    for scenario, frame in study.groupby("scenario"):
        draw(scenario, frame).savefig(options.folder / f"scenario_{scenario}.png", dpi=100)
    print(f"The figures and power_study.csv are in {options.folder}.")


if __name__ == "__main__":
    main()
