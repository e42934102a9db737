"""Run the settings that are not yet on record, and print the tables of docs/validation.md."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # the processes use the cores

import argparse
import importlib
import json
import multiprocessing
import time
from pathlib import Path

from tqdm import tqdm

from .harness import label, measure
from .tables import show, show_totals

PARTS = [
    "factorial",
    "covariates",
    "two_groups",
    "rank_intervals",
    "anova",
    "robust",
    "extremes",
    "levels",
    "comparisons",
    "coverage",
    "data_warnings",
    "planning",
]
RECORDS = Path(__file__).parents[2] / "build" / "validation"


def run(setting):
    start = time.process_time()
    checks = measure(setting)
    return {"setting": label(setting), "seconds": time.process_time() - start, "checks": checks}


def study(part, jobs, fresh):
    """Each setting is written down as it finishes, so a study that was stopped goes on."""
    settings = {label(s): s for s in importlib.import_module(f".{part}", __package__).settings()}
    RECORDS.mkdir(parents=True, exist_ok=True)
    with (RECORDS / f"{part}.jsonl").open("w+" if fresh else "a+") as file:
        file.seek(0)
        records = {record["setting"]: record for record in map(json.loads, file)}
        if jobs and (left := [settings[name] for name in settings if name not in records]):
            with multiprocessing.Pool(jobs) as pool:
                for record in tqdm(pool.imap_unordered(run, left), part, len(left), disable=None):
                    print(json.dumps(record), file=file, flush=True)
                    records[record["setting"]] = record
    found = [records[name] for name in settings if name in records]
    show(part, found, len(settings))
    return found


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m tests.validation", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="part", help=", ".join(PARTS))
    parser.add_argument("--jobs", type=int, default=os.cpu_count(), help="0 only prints")
    parser.add_argument("--fresh", action="store_true", help="forget what is on record")
    given = parser.parse_args()
    if not set(given.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    show_totals([x for part in given.parts or PARTS for x in study(part, given.jobs, given.fresh)])
