import csv

import numpy as np
import pytest

from riverband.report.charts import Chart, time_axis, value_axis
from riverband.report.page import percent
from riverband.report.verification import pages
from riverband.report.verification.charts import largest_crests
from trials import UNTIL, daily_rivers, saved

HOSTILE = ["<b>A&B</b>", "=1+1", "</script><img src=x onerror=alert(1)>"]


def replay(cli, folder, *locations):
    observed, forecasts = daily_rivers(*locations, years=3)
    (folder / "config.yaml").write_text("thresholds: {'<i>top</i>': Q90}")
    data = [*saved(folder, observed=observed, forecasts=forecasts), "--config", folder / "config.yaml"]
    cli("replay", *data, "--units", "<u>m</u>", "--method", "ehup", "--train-until", UNTIL, "--out", folder)
    return folder / "report.html"


@pytest.fixture(scope="module")
def many(cli, tmp_path_factory):
    return replay(cli, tmp_path_factory.mktemp("many"), *HOSTILE, "plain")


@pytest.fixture(scope="module")
def one(cli, tmp_path_factory):
    return replay(cli, tmp_path_factory.mktemp("one"), HOSTILE[0])


@pytest.mark.parametrize("width", [1280, 375], ids=["laptop", "phone"])
@pytest.mark.parametrize("size", ["one", "many"])
def test_the_page_loads_offline_and_names_stay_text(browser, size, width, request):
    report, page, faults, requests = request.getfixturevalue(size), browser.new_page(), [], []
    page.set_viewport_size({"width": width, "height": 800})
    for event in ("pageerror", "console", "dialog"):
        page.on(event, lambda fault: faults.append(fault))
    page.on("request", lambda made: requests.append(made.url))
    page.goto(report.as_uri())
    if size == "many":
        assert not page.locator("details.card .chart").first.is_visible()
        for name in HOSTILE:
            page.get_by_role("link", name=name, exact=True).click()
    assert page.locator(".chart").first.is_visible()
    assert size == "one" or page.locator("details.card .chart").first.is_visible()
    text = page.inner_text("body")
    for words in (HOSTILE[0], "<i>top</i>: reliability", "<i>top</i>: ROC", "PIT", "Value (<u>m</u>)", "Better"):
        assert words in text
    assert page.locator("img, u").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert (faults, requests) == ([], [report.as_uri()])
    page.close()


def test_the_overview_sorts_both_ways(browser, many):
    page = browser.new_page()
    page.goto(many.as_uri())
    for descending in (False, True):
        page.get_by_role("button", name="Less error than raw").click()
        cells = page.locator("#overview td:nth-child(3)").all()
        skills = [float(cell.get_attribute("data-sort")) for cell in cells]
        assert len(set(skills)) == 4
        assert skills == sorted(skills, reverse=descending)
    page.close()


@pytest.mark.parametrize("name", ["quantiles.csv", "scores.csv"])
def test_names_stay_text_in_a_spreadsheet(many, name):
    with (many.parent / name).open(newline="", encoding="utf-8") as file:
        assert {row["location"] for row in csv.DictReader(file)} == {"<b>A&B</b>", "'=1+1", HOSTILE[2], "plain"}


def test_a_page_keeps_to_its_size_by_dropping_charts_but_no_verdict(cli, tmp_path, monkeypatch, many):
    assert many.stat().st_size / 4 < 20e6 / 200
    monkeypatch.setattr(pages, "_PAGE_BYTES", 70_000)
    page = replay(cli, tmp_path, "A", "B", "C").read_text(encoding="utf-8")
    assert len(page.encode()) < 70_000 + 20_000  # the frame, and the curves of all locations together
    assert page.count("Further charts are left out") == page.count("<h3>The largest floods") == 3
    assert page.count("Can the bands be trusted?") == 1 + 3


def test_a_chart_places_its_points_and_breaks_a_line_at_a_gap():
    chart = Chart("", value_axis("", [0, 4]), value_axis("", [0.3, 9.2]))
    chart.line([0, 1, 2, 3, 4], [0, 5, np.nan, 2.5, 99], "blue")
    assert [text for _, text in chart.y.ticks] == ["0", "2", "4", "6", "8", "10"]
    assert 'd="M0 1000 250 500h.01M750 750 1000 0h.01"' in chart.__html__()


def test_time_ticks_fall_on_round_dates():
    def ticks(start, end):
        return [text for _, text in time_axis(*np.array([start, end], "datetime64[s]").astype(int).tolist()).ticks]

    assert ticks("2020-02-27T20", "2020-03-02T03") == ["28 Feb", "29 Feb", "1 Mar", "2 Mar"]
    assert ticks("1961-03-01", "1965-02-01") == ["1962", "1963", "1964", "1965"]


@pytest.mark.parametrize(("share", "text"), [(0.9996, "99.9 %"), (1, "100 %"), (-0.004, "0 %"), (-12.5, "−1,250 %")])
def test_nearly_all_is_not_written_as_all(share, text):
    assert percent(share).replace("\u00a0", " ") == text


def test_the_limb_of_a_large_flood_is_not_another_flood():
    values = np.array([0.0, 9, 8, 7, 6, 5, 1, 0, 3, 0, 0, 0, 0])
    assert largest_crests(np.arange(len(values)), values, 2) == [(1, 9), (8, 3)]
