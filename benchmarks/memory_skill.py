"""How skill grows in a service that starts with no model, keeps a memory and refits every 30 days.

usage: python benchmarks/memory_skill.py [FOLDER]

It plays the host over all of ../shared/data/abrfc_operational, and fails unless each run equals one with 30 days
exported and the whole equals a replay. Skill is 1 - CRPS / the raw forecast's absolute error, with the CRPS from the
19 quantiles, as the mean of the four locations. FOLDER keeps the memory.
"""

import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from memory_host import KEYS, archive, check_host_equals_replay, replayed_table
from riverband.config.layers import Config
from riverband.data.memory import Memory
from riverband.data.memory.store import describe
from riverband.evaluation.monitor import issue_scores, too_narrow, worse_than_raw
from riverband.evaluation.verify import open_verify_tasks, verify_location
from riverband.forecasting.issued import issued_series, issued_sources
from riverband.notes import discard
from support import DATA

RIVERS = DATA / "abrfc_operational"
START = np.datetime64("2015-03-20T00:00:00")  # before the first reading
LEVELS = np.arange(1, 20) / 20
PERIODS = {"1 to 2": 0, "3 to 6": 60, "7 to 12": 180, "13 to 22": 360}  # months, and their first day


def by_period(table):
    raw = pd.read_csv(RIVERS / "forecasts.csv.gz")
    observed = pd.read_csv(RIVERS / "observed.csv.gz").rename(columns={"time": "valid_time", "value": "observed"})
    cases = table.reset_index().merge(raw, on=KEYS).merge(observed, on=["location", "valid_time"])
    miss = cases.observed.to_numpy()[:, None] - cases.filter(regex="^Q").to_numpy()
    cases["crps"], cases["raw"] = 2 * (miss * (LEVELS - (miss < 0))).mean(axis=1), (cases.observed - cases.value).abs()
    cases["inside"] = cases.observed.between(cases.Q05, cases.Q95)
    days = (pd.to_datetime(cases.issue_time).dt.tz_localize(None) - START).dt.days
    cases["months"] = pd.cut(days, [*PERIODS.values(), np.inf], right=False, labels=list(PERIODS))
    means = cases.groupby(["months", "location"], observed=True)[["crps", "raw", "inside"]].mean()
    return means.assign(skill=1 - means.crps / means.raw).groupby("months", observed=True)[["skill", "inside"]].mean()


def daily_events(memory):
    """On how many days each location would have had each event of the bands."""
    events = Counter()
    with open_verify_tasks(issued_series(memory.answers()), issued_sources(memory), Config(), discard) as tasks:
        for task in tasks.each:
            scores = issue_scores(verify_location(task, discard).verification)
            for now in scores.time:
                days = scores.take(scores.time <= now).by_day(now)
                events.update(f"{task.location} {test.__name__}" for test in (too_narrow, worse_than_raw) if test(days))
    return dict(events)


def main(folder):
    readings, forecasts = archive(RIVERS)
    table, refits = check_host_equals_replay(folder, readings, forecasts, START)
    learning, prior = (
        by_period(table),
        by_period(replayed_table(folder, readings, forecasts, START, folder / "config.yaml")),
    )
    print("| Months | Skill, with refits | Prior alone | In the 90 % band, with refits | Prior alone |")
    for months in PERIODS:
        figures = (one.loc[months, name] for name in ("skill", "inside") for one in (learning, prior))
        print(f"| {months} | {' | '.join(f'{100 * figure:.0f} %' for figure in figures)} |")
    print(f"{sum(note.text.startswith('refitted') for note in refits)} of {len(refits)} refits were used")
    print("Events of a daily monitor:", daily_events(Memory(folder / "memory")))
    print(describe(Memory(folder / "memory"))[0])


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        main(Path(sys.argv[1] if sys.argv[1:] else name).absolute())
