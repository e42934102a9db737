"""Gathering many results, beside the time that it takes to fit them."""

import numpy as np

import pdnonpar as pnp

from .harness import duration, frame_of, row, seconds


def run():
    panel = frame_of(15, 3)
    scores = np.random.default_rng(0).normal(size=(200, 45)) + panel["treatment"].to_numpy() / 2
    frames = [panel.assign(y=y) for y in scores]
    calls = {
        "200 fits": lambda frame: frame.blocks.fit("y ~ treatment | block"),
        "200 rank-sum tests": lambda frame: frame.blocks.rank_sum_test(
            "y ~ treatment", subset=frame["treatment"] < 2
        ),
    }
    for name, call in calls.items():

        def fit(call=call):
            return dict(enumerate(map(call, frames)))

        def fit_and_collect(fit=fit):
            found = pnp.collect(fit(), "holm")
            return found.to_frame(), found.report_table()

        # Results keep what they have worked out, so each timing fits them anew.
        fitting, both = seconds(fit, fit_and_collect)
        ratio = both / fitting - 1
        work = f"`collect`: frame and table of {name}"
        row(work, duration(both - fitting), duration(fitting), f"{ratio:.2g} fits", "2", ratio <= 2)
