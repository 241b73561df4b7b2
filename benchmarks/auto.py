"""What the default method costs, and how it does when the gauge is down or the flood is beyond the record.

    python benchmarks/auto.py [speed] [outages] [floods] [crash] [--prior FILE] [--sets NAME ...]

`speed`, the default, uses a synthetic river and one core. The others use the real rivers of ../shared/skill.
"""

import argparse
import subprocess
import sys
import tempfile
import time
import warnings
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
from msgspec import structs
from options import SKILL
from scipy import signal
from threadpoolctl import threadpool_limits

import riverband
from riverband.data.pairing import ReadingLatency, build_cases, select_rows
from riverband.data.records import ALWAYS, Observations, RawForecasts, Record
from riverband.model.file import ModelFile
from riverband_models.cases import LAST_READING, Predictor
from riverband_models.postprocessors.auto.features import features
from riverband_models.postprocessors.auto.situation import Outage

FOLDER = tempfile.TemporaryDirectory()
MODEL = Path(FOLDER.name, "model.zip")
DAY = 86_400
# How long the readings have been missing, the length of the export, and whether it lacks earlier forecasts.
OUTAGES = {
    "30 days": (0, 30 * DAY, False),
    "3 days": (0, 3 * DAY, False),
    "3 days, one forecast": (0, 3 * DAY, True),
    "gauge down": None,
}
CHOSEN = argparse.Namespace(prior=None, sets=[])


def table(header, rows):
    print("\n|", " | ".join(header), "|\n" + "| --- " * len(header) + "|")
    for row in rows:
        print("|", " | ".join(f"{cell:.3f}" if isinstance(cell, float) else cell for cell in row), "|", flush=True)


def seconds(times):
    return np.asarray(times).astype("datetime64[s]").astype(np.int64)


def record_of(observed, modelled):
    """One location's tables, as the pairing takes them."""
    readings = Observations(seconds(observed.time), observed.value.to_numpy())
    if "time" in modelled:
        values = modelled.value.to_numpy()[:, None]
        return Record(readings, RawForecasts.build(np.array([ALWAYS]), [len(values)], seconds(modelled.time), values))
    wide = modelled.assign(member=modelled.get("member", 0)).pivot(
        index=["issue_time", "valid_time"], columns="member", values="value"
    )
    issues, counts = np.unique(seconds(wide.index.get_level_values(0)), return_counts=True)
    return Record(
        readings, RawForecasts.build(issues, counts, seconds(wide.index.get_level_values(1)), wide.to_numpy())
    )


def synthetic_fit(step, years, leads):
    """The CPU seconds of `riverband.fit`, and the record. The model is saved."""
    rng, times = np.random.default_rng(0), pd.date_range("2000", f"{2000 + years}", freq=f"{step}h")
    model = 5 + signal.lfilter([1], [1, -0.9], rng.gamma(0.2, 40, len(times)))
    river = model * np.exp(signal.lfilter([0.1], [1, -0.9], rng.normal(size=len(times))))
    observed, simulated = (pd.DataFrame({"location": "A", "time": times, "value": v}) for v in (river, model))
    start = time.process_time()
    fitted = riverband.fit(observed, simulated=simulated, leads=",".join(f"{step * n}h" for n in range(1, leads + 1)))
    spent = time.process_time() - start
    fitted.save(MODEL)
    return spent, record_of(observed, simulated)


def speed():
    spent = synthetic_fit(24, 20, 10)[0]
    megabytes = MODEL.stat().st_size / 1e6
    record, laps = synthetic_fit(6, 5, 40)[1], []
    with ModelFile(MODEL) as file:
        metadata, fitted = file.load("A")
        rows = select_rows(record.forecasts, metadata.site, record.forecasts.times[[-100]], metadata.leads)
        cases = build_cases(record, metadata.site, rows, fitted.predictors(), ReadingLatency())
        for _ in range(10):
            start = time.process_time()
            for _ in range(50):
                file.load("A").fitted.predict(cases)
            laps.append((time.process_time() - start) / 50 * 1000)
    figures = [
        ("Fit 20 daily years with 10 leads, CPU seconds", spent, 3),
        ("Its model file, MB", megabytes, 1),
        ("Load and predict 40 leads, CPU milliseconds", float(np.median(laps)), 5),
    ]
    table(["", "Measured", "Budget", "Ratio"], [(name, got, str(most), got / most) for name, got, most in figures])


def chosen_sets():
    import protocol

    return [data for data in protocol.SETS if data.folder.name in CHOSEN.sets or not CHOSEN.sets]


def config():
    path = Path(FOLDER.name, "config.yaml")
    path.write_text(f"prior: {CHOSEN.prior.absolute()}" if CHOSEN.prior else "method: auto")
    return path


def with_outage(fitted, cases, outage):
    if outage is None:
        return fitted.predict(cases.without_history())

    def limited(cases, climate):
        late, export, no_earlier = (np.full(len(cases), one) for one in outage)
        return features(cases, climate, Outage(late, late > 0, export, no_earlier))

    with mock.patch("riverband_models.postprocessors.auto.model.features", limited):
        return fitted.predict(cases)


@cache
def ehup_scores():
    peers = pd.read_csv(SKILL / "peers.csv", dtype={"location": str}).query("method == 'ehup'")
    return peers.set_index(["set", "location", "lead_hours"]).score.sort_index()


@cache
def real_fits():
    """For each set, each location's fit and its test cases."""
    import protocol

    fits = {}
    for data in chosen_sets():
        paths = [data.folder / f"{name}.csv.gz" for name in ("observed", data.kind)]
        leads = ",".join(f"{hours}h" for hours in data.lead_hours)
        riverband.fit(paths[0], **{data.kind: paths[1]}, leads=leads, until=data.train_until, config=config()).save(
            MODEL
        )
        observed, modelled = map(protocol.table, paths)
        with ModelFile(MODEL) as file:
            for location in ehup_scores()[data.folder.name].index.unique("location"):
                metadata, fitted = file.load(location)
                record = record_of(observed[observed.location == location], modelled[modelled.location == location])
                issues = record.forecasts.times if metadata.site.simulated else record.forecasts.issue_times
                rows = select_rows(
                    record.forecasts, metadata.site, issues[issues > seconds(data.train_until)], metadata.leads
                )
                cases = build_cases(record, metadata.site, rows, fitted.predictors(), ReadingLatency())
                scored = np.isfinite(cases.outcome) & (cases.column(Predictor("age")) == 0)
                fits.setdefault(data.folder.name, []).append((location, metadata, fitted, cases.take(scored)))
    return fits


def outages():
    """Scores as a ratio to the peer EHUP's, on the protocol's cases, with the 80 % band's coverage in brackets."""
    import protocol

    cells = []
    for name, fits in real_fits().items():
        for location, _, fitted, cases in fits:
            for hours, peer in ehup_scores()[name, location].items():
                some = cases.take(cases.lead == hours)
                for outage, limits in OUTAGES.items():
                    prediction = with_outage(fitted, some, limits)
                    quantiles = prediction.bounded(0).quantiles(protocol.LEVELS)
                    ratio = protocol.quantile_score(some.outcome, quantiles) / peer
                    cells.append((name, outage, np.log(ratio), protocol.coverage(some.outcome, quantiles)))
    means = pd.DataFrame(cells, columns=["set", "outage", "ratio", "coverage"]).groupby(["set", "outage"]).mean()
    rows = {f"`{name}`": means.loc[name] for name in real_fits()} | {"overall": means.groupby("outage").mean()}
    table(
        ["Set", *OUTAGES],
        [
            [name, *(f"{np.exp(row.ratio[o]):.3f} ({row.coverage[o]:.2f})" for o in OUTAGES)]
            for name, row in rows.items()
        ],
    )


def floods():
    """The highest test case of each location and lead, with the last 30 days raised to three times the record."""
    rows = []
    for name, raised in {"both": (True, True), "forecast only": (False, True), "readings only": (True, False)}.items():
        found = np.concatenate([_flood(*fit[1:], *raised) for fits in real_fits().values() for fit in fits])
        figures = (*np.quantile(found[:, 0], [0, 0.5, 1]), found[:, 1].min(), found[:, 1].max())
        rows.append([name, *(f"{figure:.3g}" for figure in figures)])
    table(["Raised", "Lowest median", "Middle", "Highest", "Lowest Q95", "Highest Q95"], rows)


def _flood(metadata, fitted, cases, gauge, model):
    """The median and Q95 at each lead, as multiples of the record reading. A forecast alone is raised from now on."""
    high = np.minimum(cases.forecast / metadata.forecast_range[1], cases.column(LAST_READING) / metadata.bounds.high)
    found = []
    for lead in metadata.leads:
        one = cases.take(np.array([np.argmax(np.where(cases.lead == lead, high, -1))]))
        by_gauge = 3 * metadata.bounds.high / one.column(LAST_READING)[0] if gauge else 1
        by_model = 3 * metadata.forecast_range[1] / one.forecast[0] if model else 1
        factors = {"reading": by_gauge, "hindcast": by_model if gauge else 1}
        past = one.history
        one = structs.replace(
            one,
            forecast=one.forecast * by_model,
            by_issue={key: values * factors.get(key.kind, 1) for key, values in one.by_issue.items()},
            by_row={key: values * by_model for key, values in one.by_row.items()},
            history=structs.replace(
                past, readings=past.readings * by_gauge, forecasts=past.forecasts * factors["hindcast"]
            ),
        )
        found.append(fitted.predict(one).quantiles(np.array([0.5, 0.95]))[0])
    return np.array(found) / metadata.bounds.high


def crash():
    """Means over locations and leads on the floods above everything fitted. The CRPS is also relative to auto's."""
    methods, rows = ["auto", "ehup", "qr", "hup"], []
    for data in (data for data in chosen_sets() if data.kind == "simulated"):
        command = [
            sys.executable, "-m", "riverband", "crash-test", "--no-report", "--jobs", "1", "--out", FOLDER.name,
            "--config", config(),
            "--method", ",".join(methods), "--leads", ",".join(f"{hours}h" for hours in data.lead_hours),
            "--observed", data.folder / "observed.csv.gz", "--simulated", data.folder / "simulated.csv.gz",
        ]  # fmt: skip
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        scores = pd.read_csv(Path(FOLDER.name, "scores.csv"), dtype={"location": str}).query("subset == 'D3'")
        cells = scores.pivot(index=["location", "lead_hours"], columns=["metric", "method"], values="value")
        for method in methods:
            crps = cells["crps", method]
            figures = crps, crps / cells["crps", "auto"], cells["alpha_index", method], cells["coverage80", method]
            rows.append([f"`{data.folder.name}`", f"`{method}`", *(float(figure.mean()) for figure in figures)])
    table(["Set", "Method", "CRPS", "Relative to auto", "α-index", "In the 80 % band"], rows)


def main():
    parts = {part.__name__: part for part in (speed, outages, floods, crash)}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=["speed"])
    parser.add_argument("--prior", type=Path, help="weights that never saw the sets")
    parser.add_argument("--sets", nargs="*", default=[])
    names = parser.parse_args(namespace=CHOSEN).parts
    if not set(names) <= parts.keys():
        parser.error(f"the parts are {', '.join(parts)}")
    if names != ["speed"] and not SKILL.is_dir():
        parser.error(f"{SKILL} is absent")
    sys.dont_write_bytecode = True  # the reference folder is only read
    sys.path.insert(0, str(SKILL))
    warnings.simplefilter("ignore", riverband.RiverbandWarning)  # remarks on daily data and on the known bad values
    with threadpool_limits(1), FOLDER:
        for name in names:
            parts[name]()


if __name__ == "__main__":
    main()
