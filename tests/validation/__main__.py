"""Run every setting, on all cores, and print the tables of docs/validation.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the processes use the cores

import multiprocessing
import sys

import pandas as pd
from tqdm import tqdm

from .harness import GROUPS, report, simulate

if __name__ == "__main__":
    chosen = sys.argv[1:] or list(GROUPS)
    if not set(chosen) <= set(GROUPS):
        sys.exit(f"The groups are {', '.join(GROUPS)}.")
    tasks = [(group, case) for group in chosen for case in GROUPS[group][0]()]
    with multiprocessing.Pool() as pool:
        results = list(tqdm(pool.imap(simulate, tasks), total=len(tasks), unit="setting"))
    columns = ["group", "name", "where", "errors", "total", "worst", "runs"]
    frame = pd.DataFrame([row for rows in results for row in rows], columns=columns)
    for group, found in frame.groupby("group", sort=False):
        report(group, found)
