"""The briefing: what it says of forecasts whose numbers are set by hand, and how it behaves in a run and a browser."""

import re
from datetime import UTC
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import html
from msgspec import structs

from riverband.data.memory.series import Answer
from riverband.data.records import Observations
from riverband.forecasting.location import ForecastBasis, LocationOutput, SuspectReading
from riverband.forecasting.products import Products, TraceProducts
from riverband.notes import Event, Log
from riverband.report.briefing import page as briefing_page
from riverband.report.briefing import publish_briefing
from riverband.report.briefing.figures import MapSite, draw_map
from riverband.report.charts import quantity_name, river_axis, time_axis
from riverband.report.fan import fan_figure
from riverband.series import Header
from riverband_models.prediction import Adjustment
from rivers import HOUR, TIME0, changed, model, rivers

NOON = int(np.datetime64("2015-12-27T12:00:00").astype(int))
LEVELS = {"minor": 100.0, "major": 200.0}
DROPPED = ForecastBasis(suspect=(SuspectReading(NOON, 0.0, "a sudden fall"),))
NOW = "30 m³/s ▲ up 5 in 6 h; at the issue"
HOSTILE = ["<b>A&B</b>", "=1+1", "</script><img src=x onerror=alert(1)>", '"><svg onload=alert(1)>', "W" * 90]


def forecast(location, minor=0.0, major=0.0, *, median=(40, 60, 50, 45), status=0, reading=30.0, **more):
    """Four six-hourly steps, with a band from half the median to twice it."""
    steps, median = NOON + 21600 * np.arange(1, len(median) + 1), np.array(median, float)
    levels, basis, traces = more.pop("levels", LEVELS), more.pop("basis", ForecastBasis()), more.pop("traces", None)
    blank = np.nan if status == 4 else 0.0
    chances = {"minor": minor, "major": major}
    exceedance = {name: np.broadcast_to(chances.get(name, 0.0), len(steps)) + blank for name in levels}
    products = Products(
        location=location,
        issue_time=np.full(len(steps), NOON),
        valid_time=steps,
        status=np.full(len(steps), status),
        levels=(0.1, 0.5, 0.9),
        quantiles=median[:, None] * ([1, 1, 1] if status == 3 else [0.5, 1, 2]) + blank,
        thresholds=levels,
        exceedance=exceedance,
        crossing=more.pop("crossing", None)
        or {name: np.fmax.accumulate(chances) for name, chances in exceedance.items()},
        raw=median * (1 if status == 3 else 1.25) + blank,
        traces=traces,
    )
    readings = Observations(np.array([NOON - 21600, NOON]), np.array([25.0, reading]))
    return LocationOutput(Header(location, units="m3/s", **more), products, readings, basis)


def words(element):
    return " ".join(" ".join(element.itertext()).split())


def lines_of(path):
    """Each location's element, by its id, in the order of the page."""
    found = html.fromstring(path.read_text(encoding="utf-8")).find_class("site")
    return {(one.xpath(".//b/small") or one.xpath(".//bdi"))[0].text: one for one in found}


@pytest.fixture
def brief(tmp_path):
    def write(*results, log=None, zone=UTC, **options):
        assert publish_briefing(tmp_path / "page.html", results, log or Log(), zone=zone, **options)
        assert "Cannot be shown" not in (tmp_path / "page.html").read_text(encoding="utf-8")
        return lines_of(tmp_path / "page.html")

    return write


def test_locations_are_ranked_by_level_then_chance_and_trouble_comes_before_calm(brief):
    ranked = [
        forecast("only major", major=0.6, levels={"major": 50.0}),
        forecast("major possible", 0.9, 0.2),
        forecast("above now", reading=150.0),
        forecast("minor soon", [0.7, 0.9, 0.9, 0.9]),
        forecast("minor later", [0, 0, 0.7, 0.9]),
        forecast("minor possible", 0.3),
        forecast("no forecast", status=4),
        forecast("degraded", status=2),
        forecast("no levels, high", levels={}, basis=ForecastBasis(record=(0, 70))),
        forecast("no levels, low", levels={}, basis=ForecastBasis(record=(0, 700))),
        forecast("nearly", 0.19),
        forecast("dry", 0.0),
    ]
    assert list(brief(*reversed(ranked))) == [one.header.location for one in ranked]


@pytest.mark.parametrize(
    ("options", "event", "flag"),
    [
        ({"status": 1}, Event.BEYOND_RECORD, "Beyond the record"),
        ({"status": 2}, Event.STALE_READING, "Gauge silent"),
        ({"status": 2}, None, "Input at fault"),
        ({"status": 3}, Event.NO_MODEL, "Raw forecast only"),
        ({"status": 4}, Event.NO_FORECAST, "No forecast"),
        ({}, Event.SUSPECT_READING, "Gauge in doubt"),
        ({}, Event.MISMATCH, "Mismatch"),
        ({"major": np.nan}, Event.THRESHOLD, "A chance is not known"),
    ],
)
def test_trouble_never_looks_calm(brief, tmp_path, options, event, flag):
    log = Log()
    if event:
        log.add("A", event, "the cause, since 2015-12-27T06:00:00Z")
    line = brief(forecast("A", **options), log=log)["A"]
    assert flag in words(line[0])
    assert "calm" not in line.classes
    assert not event or "The cause, since Sun 27 Dec 06:00." in words(line)
    assert "This is no all-clear" in (tmp_path / "page.html").read_text(encoding="utf-8")
    assert options.get("status", 0) < 3 or "%" not in words(line[0])


@pytest.mark.parametrize(
    ("options", "tone", "text"),
    [
        ({"minor": 0.199}, "calm", f"No level expected {NOW} minor 19 %"),
        ({"minor": 0.499}, "possible", f"minor possible {NOW} minor 49 %"),
        ({"minor": 0.9, "major": 0.5, "reading": 101}, "likely", "above minor now, major likely"),
        ({"reading": 201, "status": 4}, "likely", "above major now No forecast"),
        ({"reading": 101, "basis": ForecastBasis(suspect=(SuspectReading(NOON, 101, ""),))}, "possible", "minor poss"),
        ({"levels": {"minor": 20.0}, "reading": 0, "basis": DROPPED}, "possible", "minor possible"),
        ({"levels": {}}, "none", "Crest above the highest known reading, 30"),
        ({"median": (4e-5,)}, "calm", "0 m³/s 0 to 0.0001"),
        ({"median": (40, 90, 50, 45)}, "check", "Raw forecast passes minor"),
    ],
)
def test_the_verdict_of_a_line(brief, options, tone, text):
    line = brief(forecast("A", **options))["A"]
    assert tone in line.classes
    assert text in words(line[0])


def test_a_location_without_any_output_is_listed(brief):
    log = Log()
    log.add("lost", Event.NO_FORECAST, "no forecast and no output")
    assert list(brief(forecast("A"), log=log)) == ["lost", "A"]


def test_a_line_gives_chances_crossing_and_crest_in_local_time(brief, tmp_path):
    one = forecast("A", [0.1, 0.3, 0.8, 0.6], [0, 0, 0.25, 0.1], median=(50, 80, 150, 120))
    line = words(brief(one, zone=ZoneInfo("America/Chicago"))["A"][0])
    assert f"minor likely, major possible {NOW} minor 80 % major 25 %" in line
    assert "Mon 28 Dec 00:00 minor, likely in 18 h; possible in 12 h" in line
    assert "150 m³/s 75 to 300, Mon 28 Dec 00:00" in line
    assert "Sunday 27 December 2015, 06:00</strong> (CST, UTC−6)" in (tmp_path / "page.html").read_text("utf-8")
    assert "still rising" in words(brief(forecast("A", median=(1, 2, 3, 4)))["A"][0])


def test_traces_give_the_chance_of_passing_by_the_end(brief):
    crossing = {"minor": np.array([0.1, 0.4, 0.7, 0.74]), "major": np.zeros(4)}
    traces = TraceProducts(np.ones((4, 3)), np.tile([70.0, 110, 190], (4, 1)), np.full((4, 3), 12.0))
    one = forecast("A", 0.3, traces=traces, crossing=crossing)
    line = words(brief(one)["A"])
    for text in ("minor likely", "minor (100) 74 %", "110 m³/s 70 to 190, Mon 28 Dec 00:00", "Traces"):
        assert text in line
    labels = " ".join(" ".join(text.get_text() for text in fan_figure([one]).axes[0].texts).split())
    assert "minor (100) 74 % by 28 Dec 12:00" in labels
    one_step = fan_figure([forecast("A", [0.1, 0.3, 0.2, 0])]).axes[0].texts  # as from a table without ANY_
    assert any("on 28 Dec 00:00" in text.get_text() for text in one_step)


def test_why_gives_the_reading_the_error_and_the_correction(brief):
    doubted = SuspectReading(NOON, 2.0, "it fell too fast")
    basis = ForecastBasis(reading_time=NOON - 21600, reading=25.0, recent_error=-10.0, suspect=(doubted,))
    basis = basis._replace(uses_readings=True, error_issue=NOON - 86400, adjustments=(Adjustment.CEILING,))
    line, why = map(words, brief(forecast("A", median=(40, 88, 50, 45), reading=2.0, basis=basis))["A"])
    assert "2 m³/s ▼ down 23 in 6 h; at the issue; doubted" in line
    assert "starts from 25 m³/s at Sun 27 Dec 06:00" in why
    assert "The raw forecast of Sat 26 Dec 12:00 gave 35 for Sun 27 Dec 06:00: 10 m³/s too high" in why
    assert "110 m³/s on Mon 28 Dec 00:00. That crest is lowered to 88 (−20 %). The raw forecast passes minor" in why
    assert "The band is cut back to what this river could carry." in why
    assert "Doubted readings" in why


def answer(minor, median, *, units="m3/s", level=100.0):
    """Issued six hours earlier, so its first step is over."""
    header, steps = Header("A", units=units, thresholds=(("minor", level),)), NOON + 21600 * np.arange(3)
    table = np.array(median, float)[:, None]
    return Answer(header, NOON - 21600, steps, np.zeros(3), table[:, 0], (0.5,), table, {"minor": np.array(minor)}, {})


@pytest.mark.parametrize(
    ("last", "expected"),
    [
        (answer([0.99, 0.1, 0.2], [900, 50, 59]), "▲ Higher minor +40 points; crest was 59"),
        (answer([0, 0.9, 0.2], [0, 90, 50]), "▼ Lower minor −30 points; crest was 90"),
        (answer([0, 0.55, 0.2], [0, 90, 50]), "Little change crest was 90"),  # not lower, since the chance is up
        (answer([0, 0.9, 0.2], [0, 30, 30]), "▲ Higher crest was 30"),  # any rise comes first
        (answer([0, 0.55, 0.2], [0, 58e3, 5e4], units="l/s", level=1e5), "Little change crest was 58"),
        (answer([0, 0.1, 0.1], [0, 60, 50], level=150.0), "Little change crest was 60"),  # another level
        (answer([0.1, 0.3, 0.2], [9, 58, 9])._replace(valid_time=NOON - np.array([2, 1, 0])), "minor +30 points"),
        (answer([0.1, 0.3, 0.2], [9, 58, 9])._replace(valid_time=np.arange(3)), "no earlier forecast"),
        (None, "no earlier forecast"),
    ],
)
def test_the_change_since_the_last_run(brief, last, expected):
    line = brief(forecast("A", 0.6), previous=lambda: {"A": [last]} if last else {})["A"]
    assert expected in words(line.find_class("since")[0])


def test_a_broken_memory_or_table_of_sites_costs_only_its_part(brief, tmp_path):
    log = Log()
    assert list(brief(forecast("A"), log=log, previous=lambda: 1 / 0, sites=tmp_path / "absent.csv")) == ["A"]
    assert [note.event for note in log.notes()] == [Event.BRIEFING] * 2


def test_the_map_keeps_distances_and_north_across_the_date_line():
    drawn = draw_map(
        [MapSite(179.5, 59.5, True), MapSite(-179.5, 59.5, True), MapSite(179.5, 60.5, True), None], "abcd"
    )
    north, east, first = drawn.points
    assert (north.x, east.y) == (first.x, first.y)
    km = drawn.scale_km / drawn.scale_length
    assert [(east.x - first.x) * km, (first.y - north.y) * km] == pytest.approx([55.6, 111.2], rel=0.01)


def test_the_map_takes_headers_or_a_table(brief, tmp_path):
    def on_map(*results, **options):
        brief(*results, **options)
        return re.findall(r"<title>([^<]*): ", (tmp_path / "page.html").read_text(encoding="utf-8"))

    placed, unknown = forecast("A", latitude=34.0, longitude=-95.0), forecast("B", latitude=0.0, longitude=0.0)
    assert on_map(placed, unknown) == ["A"]
    assert on_map(unknown) == []
    (tmp_path / "sites.csv").write_text("location,name,lat,lon\nB,Blue,33.9,-96.2\nC,Other,,\n")
    assert sorted(on_map(placed, unknown, sites=tmp_path / "sites.csv")) == ["A", "Blue"]
    on_map(placed, sites=tmp_path / "sites.csv", log=(log := Log()))
    assert "has none of the forecasts' locations" in log.notes()[0].text


def test_a_thousand_long_ensembles_stay_under_ten_megabytes_and_keep_their_crests(brief, tmp_path):
    random, steps = np.random.default_rng(0), NOON + 21600 * np.arange(1, 241)
    median = 50 + random.random(240)
    median[133] = 80
    table = median[:, None] * np.linspace(0.5, 1.5, 7)
    basis = ForecastBasis(NOON, steps, 50 * random.random((240, 50)), table, NOON, 30.0, 5.0, record=(0, 500))
    readings = Observations(NOON - 900 * np.arange(2880)[::-1], 30 + random.random(2880))
    levels, log = LEVELS | {"moderate": 150.0}, Log()
    results = [
        forecast(f"{k:08}", 0.6, median=median, basis=basis, levels=levels, status=2, x=k + 1.0, y=k % 30)
        for k in range(1000)
    ]
    for one in results:
        log.add(one.header.location, Event.MISSING_PREDICTOR, "missing predictors (earlier forecasts); " * 2)
    last = {one.header.location: [answer([0, 0.1, 0.1], [50, 50, 50])] * 4 for one in results}
    lines = brief(*(one._replace(readings=readings) for one in results), log=log, previous=lambda: last)
    assert (tmp_path / "page.html").stat().st_size < 10e6
    for line in (lines["00000000"], lines["00000999"]):
        path, top = line.xpath(".//path[@class='line blue']/@d")[0], line.xpath(".//g[@class='y']/text")[-1].text
        highest = min(map(int, path[1:].removesuffix("h.01").split()[1::2]))
        assert (1 - highest / 1000) * float(top) == pytest.approx(80, abs=0.2)


@given(st.floats(1e-3, 1e5), st.floats(1.01, 1e6), st.floats(0, 1e6))
def test_the_river_keeps_a_quarter_of_the_axis_however_wide_the_band(crest, spread, level):
    axis = river_axis("", [[0, crest]], [[0, crest * spread]], [level])
    assert axis.low <= 0 < crest <= axis.high <= 4 * crest


def test_a_band_that_leaves_the_chart_is_named_and_close_levels_share_a_label(brief):
    table = np.array([40.0, 60, 50, 45])[:, None] * [0, 0.5, 0.9, 1, 1.1, 100, 900]
    basis = ForecastBasis(NOON, NOON + 21600 * np.arange(1, 5), np.full((4, 3), 50.0), table)
    one = forecast("A", basis=basis, levels={"minor": 100.0, "near": 101.0, "major": 9000.0})
    chart = words(brief(one)["A"].find_class("chart")[0])
    assert "90 % band up to 54,000; 80 % band up to 6,000; major at 9,000" in chart
    for text in ("minor < near", "Raw members", "Discharge (m³/s)"):
        assert text in chart
    drawing = fan_figure([one])
    drawing.draw_without_rendering()
    axes = drawing.axes[0]
    assert axes.get_ylim()[1] <= 4 * 60
    boxes = [type(text).__base__.get_window_extent(text) for text in axes.texts]  # without their pointers
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 4


def test_ticks_keep_to_midnight_when_the_clocks_change():
    start, end = np.array(["2021-03-26T12", "2021-03-30T12"], "datetime64[s]").astype(int).tolist()
    axis = time_axis(start, end, ZoneInfo("Europe/London"))
    assert np.diff([at for at, _ in axis.ticks]).tolist() == [86400, 82800, 86400]
    assert axis.label == "Time (GMT, UTC, then BST, UTC+1)"


@pytest.mark.parametrize(
    ("parameter", "units", "name"),
    [("Q.fcst", "cfs", "Discharge (cfs)"), ("", "m AOD", "Water level (m AOD)"), ("", "", "Value (units not stated)")],
)
def test_the_quantity_is_named(parameter, units, name):
    assert quantity_name(parameter, units) == name


def test_a_gauge_that_drops_to_zero_is_shown_as_doubted(host):
    readings, forecasts = rivers("A")
    lying = changed(readings, values=lambda one: np.where(one.times == TIME0, 0, one.values))
    level = 0.9 * readings[0].values[readings[0].times < TIME0][-1]
    page = {"briefing": "page.html", "briefingTimeZone": "UTC"}
    host.export(model("qr"), lying, forecasts, config=f"thresholds: {{high: {level}}}", **page).run()
    line = lines_of(host.folder / "page.html")["A"]
    assert line.getparent().get("id") == "alert"
    assert "Gauge in doubt" in words(line[0])
    assert "0 m³/s at Thu 10 Mar 06:00. It is doubted" in words(line[1])
    assert "is suspect: a sudden fall" in words(line[1])


def test_a_run_writes_the_page_and_its_failure_costs_no_forecast(host, monkeypatch):
    readings, forecasts = rivers("A", "B")
    page, fitted = host.folder / "briefing.html", model("ehup", ("A", "B"))
    options = {"briefing": "briefing.html", "memory": "memory", "briefingTimeZone": "+05:30"}
    host.export(fitted, readings, forecasts, time0=TIME0 - 12 * HOUR, **options).run()
    expected = host.export(fitted, readings, forecasts, **options).run()
    assert "10 March 2016, 11:30" in page.read_text(encoding="utf-8")
    assert "crest was" in words(lines_of(page)["A"][0])

    monkeypatch.setattr(briefing_page, "ranked", lambda _: 1 / 0)
    output = host.run()
    np.testing.assert_array_equal(output.quantiles(), expected.quantiles())
    assert "Briefing" in output.warnings()
    assert "No flood briefing" in page.read_text(encoding="utf-8")


def test_a_failed_run_leaves_no_calm_page(host):
    host.export(model("ehup"), *rivers("A"), briefing="briefing.html").run()
    (host.folder / "model.zip").unlink()
    host.run(code=1)
    assert "This is no all-clear" in (host.folder / "briefing.html").read_text(encoding="utf-8")
    assert not lines_of(host.folder / "briefing.html")


def test_another_kind_of_file_is_never_written_over(tmp_path):
    (tmp_path / "model.zip").write_text("mine")
    assert not publish_briefing(tmp_path / "model.zip", [forecast("A")], log := Log())
    assert (tmp_path / "model.zip").read_text() == "mine"
    assert "must end in .html" in log.notes()[0].text


@pytest.mark.parametrize("width", [1280, 360], ids=["laptop", "phone"])
def test_the_page_loads_with_no_error_or_request_and_names_stay_text(browser, brief, tmp_path, width):
    log, levels = Log(), {"minor": 100.0, "<u>top</u>": 120.0}
    results = [
        forecast(name, 0.6, levels=levels, station_name=f"{name}!", latitude=50.0 + k, longitude=5.0)
        for k, name in enumerate(HOSTILE)
    ]
    for place in ("", HOSTILE[0]):
        log.add(place, Event.BAD_SERIES, "<img src=y>.xml is broken")
    brief(*results, *(forecast(f"calm {k}") for k in range(30)), log=log)
    page, faults, requests = browser.new_page(viewport={"width": width, "height": 800}), [], []
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda made: requests.append(made.url))
    page.goto((tmp_path / "page.html").as_uri())
    assert "days ago" in page.inner_text("#age")
    assert page.locator(".chart:visible").count() == 0
    page.locator(".map a[href='#l2']").click()
    assert page.locator("#l2 .chart").is_visible()
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.locator(".chart:visible").count() == len(HOSTILE)
    text = page.inner_text("body")
    assert [name for name in (*HOSTILE, "<u>top</u>", "<img src=y>.xml") if name not in text] == []
    assert page.locator("img, u, [onload]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.get_by_role("searchbox").fill("CALM 17")
    assert page.locator(".site:visible bdi").all_inner_texts() == ["calm 17"]
    assert (faults, requests) == ([], [(tmp_path / "page.html").as_uri()])
    page.close()


def read(result, *hours_and_values, field="readings"):
    hours, values = np.array(hours_and_values, float).reshape(-1, 2).T
    return result._replace(**{field: Observations(NOON + (3600 * hours).astype(int), values)})


@pytest.mark.parametrize(
    ("readings", "expected"),
    [
        ([(-12, 5), (-6, 25), (-3, 29), (0, 30)], "30 m³/s ▲ up 5 in 6 h; at the issue"),
        ([(-72, 90), (-48, 60)], "60 m³/s ▼ down 30 in 24 h; 48 h old"),
        ([(-7, 30.2), (-1, 30), (0, np.nan)], "30 m³/s steady; 60 min old"),
        ([(-2, 30)], "30 m³/s trend not known; 2 h old"),
        ([], "– not known"),
    ],
)
@pytest.mark.parametrize("status", [0, 3, 4])
def test_every_line_has_the_latest_reading_its_trend_and_its_age(brief, readings, expected, status):
    assert words(brief(read(forecast("A", status=status), *readings))["A"].find_class("now")[0]) == expected


@pytest.mark.parametrize(
    ("newer", "tone", "texts"),
    [
        ([(6, 41)], "calm", ["41 m³/s ▲ up 11 in 6 h; 6 h after the issue"]),
        ([(6, 95)], "check", ["River above the forecast"]),
        ([(96, 1789)], "likely", ["above major now", "Forecast has run out", "1,789 m³/s", "4 days after the issue"]),
        ([(6, 150), (12, 0)], "possible", ["was above minor"]),
        ([(6, 250), (12, 150)], "likely", ["above minor now, was above major"]),
    ],
)
def test_readings_after_the_issue_are_shown(brief, newer, tone, texts):
    line = brief(read(forecast("A"), *newer, field="newer"))["A"]
    assert tone in line.classes
    assert [text for text in texts if text not in words(line[0])] == []
    assert "the chances do not know of them" in words(line[1])


def test_the_chance_is_split_by_when_the_level_is_first_passed(brief):
    crossing = {"minor": np.ones(16), "major": np.repeat([0.1, 0.25, 0.4, 0.47], 4)}
    line = brief(forecast("A", median=[50] * 16, crossing=crossing))["A"]
    assert "major: 10 % first day, 30 % next two, 7 % later" in words(line[0])
    assert "minor (100) >99 % >99 % <1 % <1 %" in words(line[1])
    short = brief(forecast("A", 0.3))["A"]  # it says nothing of the days that it does not reach
    assert words(short.find_class("odds")[0]).endswith("minor: 30 % first day")
    assert "minor (100) 30 % 30 % – –" in words(short[1])


def test_a_strip_shows_what_the_last_runs_said(host):
    readings, forecasts = rivers("A")
    level = np.median(readings[0].values[-60:-40])
    options = {"config": f"thresholds: {{high: {level}}}", "memory": "m", "briefing": "b.html", "crossing": "true"}
    times = TIME0 - 12 * HOUR * np.arange(6)[::-1]
    said = [host.export(model("ehup"), readings, forecasts, time0=time, **options).run().series for time in times]
    line, expected = lines_of(host.folder / "b.html")["A"], [100 * one["A", "crossing", "high"][-1] for one in said[1:]]
    cells = [cell.text for cell in line.find_class("strip")[0].iter("b")]
    assert [float(cell.lstrip("<>")) for cell in cells] == pytest.approx(expected, abs=1)
    assert len(set(cells)) > 1
    assert words(line[1]).count("Mar", words(line[1]).index("Last runs"), words(line[1]).index("Basis")) == 4


def test_the_strip_leaves_out_another_level_and_later_runs(brief):
    runs = [answer([0, 0.9, 0], [1] * 3, level=150.0), answer([0, 0.1, 0.2], [1] * 3), answer([1] * 3, [1] * 3)]
    runs[1:] = [runs[1]._replace(crossing={"minor": np.array([0, 0.1, 0.25])}), runs[2]._replace(issue_time=NOON)]
    line = brief(forecast("A", 0.6), previous=lambda: {"A": runs})["A"]
    assert words(line.find_class("strip")[0]) == "minor, %: ? 25 60"
    assert "minor +35 points" in words(line[0])


@pytest.mark.parametrize(
    ("median", "is_calm"),
    [
        ((30, 33, 40, 50), False),
        ((45,), False),
        ((30, 30.1, 30.2, 30.3), True),
        ((30, 50, 49, 48), True),
        ((29,), True),
    ],
)
def test_a_forecast_that_ends_on_its_way_to_a_level_is_not_calm(brief, median, is_calm):
    line = brief(forecast("A", median=median))["A"]
    assert ("calm" in line.classes, "Still rising" in words(line[0])) == (is_calm, not is_calm)


@given(st.integers(1000, 500_000), st.floats(0.1, 9))
def test_a_label_keeps_a_stages_centimetres_however_high_the_flood(centimetres, rise):
    stage = centimetres / 100
    assert float(river_axis("", [[stage, stage + rise]], []).text(stage).replace(",", "")) == stage


def test_a_flat_raw_forecast_above_a_level_is_not_called_rising(brief):
    line = words(brief(forecast("A", median=[90] * 4))["A"][0])
    assert ("Raw forecast passes minor" in line, "Still rising" in line) == (True, False)


@pytest.mark.parametrize("units", ["m", "ft", "m NAP", ""])
def test_a_stage_keeps_its_centimetres(brief, units):
    one = forecast("A", median=(1031.21, 1031.47, 1031.3), levels={"minor": 1031.85, "far": 1045.25})
    one = read(one, (-6, 1031.02), (0, 1031.09))._replace(header=Header("A", units=units))
    median = one.products.quantiles[:, 1]
    one = one._replace(products=structs.replace(one.products, raw=median, quantiles=median[:, None] + [-0.1, 0, 0.1]))
    text = words(brief(one)["A"])
    for expected in ("1,031.09", "up 0.07", "1,031.47", "1,031.37 to 1,031.57", "(1,031.85)", "far at 1,045.25"):
        assert expected in text
    assert "minor (1,031.85)" in " ".join(text.get_text() for text in fan_figure([one]).axes[0].texts)


def test_why_compares_crest_with_crest_and_the_raw_alert_stays_on_the_chart(brief):
    one = forecast("A", median=(10, 20, 40, 30), reading=10.0)
    one = one._replace(products=structs.replace(one.products, raw=np.array([90.0, 800, 300, 100])))
    line = brief(one)["A"]
    assert "Raw forecast passes major" in words(line[0])
    assert "800 m³/s on Mon 28 Dec 00:00. That crest is lowered to 40 (−95 %), on Mon 28 Dec 06:00" in words(line[1])
    assert "passes minor, whose chance is only <1 %, and major" in words(line[1])
    assert not line.find_class("beyond")
    assert fan_figure([one]).axes[0].get_ylim()[1] >= 800


def test_what_is_true_of_all_lines_is_said_once_and_in_plain_words(brief, tmp_path):
    log, basis = (
        Log(),
        ForecastBasis(from_prior=True),
    )
    for location in "ABC":
        log.add(location, Event.STALE_FORECAST, "the forecast is stale: 30h older than time0")
        log.add(location, Event.FROM_PRIOR, "from the prior")
    log.add("B", Event.MISMATCH, "its own cause, since 2015-12-26T12:00:00Z")
    lines = brief(*(forecast(location, status=2, basis=basis) for location in "ABC"), log=log)
    page = words(html.parse(tmp_path / "page.html").find(".//main"))
    assert [page.count(text) for text in ("30h older than the issue time", "Nothing was fitted", "Its own")] == [1] * 3
    assert not re.search(r"time0|Status \d|\dT\d|Not fitted here", page)
    assert "Its own cause" in words(lines["B"])
    assert all("Old forecast" in words(line[0]) for line in lines.values())
