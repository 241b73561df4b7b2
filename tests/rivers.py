"""Small synthetic rivers, their models, and a stand-in for the host that reads outputs without riverband's help."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np
from lxml import etree

import riverband
from riverband.demo.files import write_work_folder
from riverband.demo.river import synthetic_river
from riverband.formats.tabular.frames import series_to_frame
from riverband.series import Series

TIME0 = np.datetime64("2016-03-10T06:00:00")
UNTIL = np.datetime64("2016-02-01T00:00:00")
HOUR = np.timedelta64(1, "h")
LEVELS = [f"Q{level:02d}" for level in range(5, 100, 5)]


@cache
def _demo():
    return synthetic_river()


def river(location="A", steps=4):
    """Readings and forecasts of a year and a bit, with `steps` six-hourly leads."""
    readings, forecasts = _demo()
    keep = readings.times <= TIME0 + 240 * HOUR
    gauge = Series(readings.header._replace(location=location), readings.times[keep], readings.values[keep])
    issued = [one for one in forecasts if one.header.issue_time <= TIME0 + 120 * HOUR]
    return [gauge], [
        Series(one.header._replace(location=location), one.times[:steps], one.values[:steps]) for one in issued
    ]


def rivers(*locations, steps=4):
    readings, forecasts = zip(*(river(location, steps) for location in locations), strict=True)
    return [one for group in readings for one in group], [one for group in forecasts for one in group]


def simulation(location="A"):
    """The first day of every forecast, end to end."""
    _, forecasts = river(location)
    times, values = (np.concatenate([getattr(one, name) for one in forecasts]) for name in ("times", "values"))
    return Series(forecasts[0].header._replace(issue_time=None), times, values)


@cache
def model(method, locations=("A",), *, simulated=False):
    readings, forecasts = rivers(*locations)
    data = {"simulated": series_to_frame(map(simulation, locations)), "leads": "6h,12h,24h"}
    data = data if simulated else {"forecasts": series_to_frame(forecasts)}
    config = {"thresholds": {"high": 60}}
    return riverband.fit(series_to_frame(readings), **data, method=method, until=UNTIL, config=config)


def changed(series, where=lambda one: True, *, values=None, **header):
    """The series, with other header fields or values in those for which `where` holds."""
    return [
        one._replace(header=one.header._replace(**header), values=values(one) if values else one.values)
        if where(one)
        else one
        for one in series
    ]


@cache
def too_high(method):
    """Forecasts that are always twenty times too high, and a model that has learnt so."""
    readings, forecasts = river()
    forecasts = changed(forecasts, values=lambda one: 20 * one.values)
    return forecasts, riverband.fit(series_to_frame(readings), series_to_frame(forecasts), method=method, until=UNTIL)


def is_current(series):
    return series.header.issue_time == TIME0


def members(forecast, factors, **header):
    """An ensemble made of multiples of one forecast."""
    header = {"ensemble": "weather"} | header
    return [
        Series(forecast.header._replace(member=str(number), **header), forecast.times, forecast.values * factor)
        for number, factor in enumerate(factors)
    ]


class Output(NamedTuple):
    series: dict  # (location, parameter, member or qualifier) to values
    headers: dict  # the same keys, to the header element
    lines: list  # level, event code, text

    def quantiles(self, location="A", parameter="Q.fcst"):
        return np.array([self.series[location, parameter, name] for name in LEVELS]).T

    def status(self, location="A"):
        return self.series[location, "status", ""].tolist()

    def exceedance(self, name="high", location="A"):
        return self.series[location, "exceedance", name]

    def warnings(self, location=None):
        """The event codes of the warnings, without their prefix."""
        mine = [line for line in self.lines if location is None or line[2].startswith(f"{location}: ")]
        return sorted(code.removeprefix("Riverband.") for level, code, _ in mine if level == 2)


def read_output(folder):
    series, headers = {}, {}
    path = folder / "output" / "quantiles.xml"
    for element in etree.parse(path).iter("{*}series") if path.exists() else ():
        header = element.find("{*}header")
        labels = [header.findtext(f"{{*}}{tag}") for tag in ("ensembleMemberId", "ensembleMemberIndex", "qualifierId")]
        key = (header.findtext("{*}locationId"), header.findtext("{*}parameterId"), next(filter(None, labels), ""))
        assert key not in series
        values = np.array([float(event.get("value")) for event in element.iter("{*}event")])
        series[key], headers[key] = np.where(values == float(header.findtext("{*}missVal")), np.nan, values), header
    lines = etree.parse(folder / "output" / "diag.xml").getroot()
    return Output(
        series, headers, [(int(one.get("level")), one.get("eventCode"), one.get("description")) for one in lines]
    )


class Host:
    """Exports a work folder, runs riverband in it, and imports the result."""

    def __init__(self, folder, cli):
        self.folder, self.cli = folder, cli
        self.run_file = folder / "run_info.xml"

    def export(self, fitted, readings, forecasts, *, time0=TIME0, config=None, days=30, **properties):
        self.folder.mkdir(exist_ok=True)
        if fitted:
            fitted.save(self.folder / "model.zip")
        if config:
            (self.folder / "config.yaml").write_text(config, encoding="utf-8")
            properties["config"] = "config.yaml"
        write_work_folder(self.folder, forecasts, readings, time0, {"model": "model.zip"} | properties, days=days)
        return self.undate("input/observed.xml").undate("input/forecasts.xml")

    def undate(self, name):
        """Drop each forecastDate that only repeats the startDate, as a host would for series that have none."""
        pattern = r"(<startDate( [^>]*)>\s*<endDate[^>]*>)\s*<forecastDate\2>"
        path = self.folder / name
        path.write_text(re.sub(pattern, r"\1", path.read_text(encoding="utf-8")), encoding="utf-8")
        return self

    def edit(self, name, old, new, count=1):
        text = (self.folder / name).read_text(encoding="utf-8")
        assert old in text
        (self.folder / name).write_text(text.replace(old, new, count), encoding="utf-8")
        return self

    def run(self, code=0):
        self.result = self.cli("run", self.run_file, code=code)
        return read_output(self.folder)
