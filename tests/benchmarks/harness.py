"""Timing, memory, and the rows of the report."""

import gc
import time
import tracemalloc

import numpy as np

from pdnonpar._engine.nulls import cache, sampling
from tests.support import long


def seconds(*works, budget=3.0, most=50):
    """The best time of each work with cold caches. They take turns, so drift hits all alike."""
    times = []
    while len(times) < 5 or (len(times) < most and np.sum(times) < budget):
        times.append([_once(work) for work in works])
    return np.min(times, axis=0)


def _once(work):
    cache.clear()
    sampling._orders.cache_clear()
    gc.collect()
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def peak_mb(work):
    """The peak of the memory that the work allocates, NumPy's arrays included."""
    cache.clear()
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def frame_of(n_blocks, n_treatments, levels=None):
    rng, shape = np.random.default_rng(0), (n_blocks, n_treatments)
    return long(rng.normal(size=shape) if levels is None else rng.integers(levels, size=shape))


def duration(value):
    return f"{value:.3g} s" if value >= 1 else f"{1000 * value:.3g} ms"


def row(work, ours, peer, result, target, met):
    print(
        f"| {work} | {ours} | {peer} | {result} | {target}{'' if met else ', MISSED'} |", flush=True
    )


def race(work, ours, peer, target, scale=1):
    """``scale`` extrapolates a peer that ran only that share of a loop."""
    mine, theirs = seconds(ours, peer) * [1, scale]
    ratio = theirs / mine
    result = f"{ratio:.3g}x" if ratio < 1000 else f"{ratio:,.0f}x"
    row(work, duration(mine), duration(theirs), result, f"{target}x", ratio >= target)


def bounded(work, ours, most_seconds, most_mb=2000):
    taken, memory = seconds(ours)[0], peak_mb(ours)
    met = taken <= most_seconds and memory <= most_mb
    row(work, duration(taken), "", f"{memory:.0f} MB", f"{most_seconds} s, {most_mb} MB", met)
