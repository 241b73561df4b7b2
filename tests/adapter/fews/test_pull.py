"""`riverband pull`, against a stand-in for the web service that holds synthetic series."""

import base64
import gzip
import random
import time
from collections import Counter

import numpy as np
import pytest

from fews_service import BASE, faults, serving
from pi_support import START, hourly
from riverband.data.memory import Memory
from riverband.fews.service import client
from riverband.formats import read_series
from riverband.series import Header, Series, Sources
from support import FEWS

pytestmark = pytest.mark.shared

DAY = 86_400
PERIOD = ("--since", "2024-01-10", "--until", "2024-01-19T23:00")


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """No credentials from outside, and no real waiting."""
    for name in (client.USER, client.PASSWORD, client.TOKEN, client.TOKEN_COMMAND):
        monkeypatch.delenv(name, raising=False)
    slept = []
    monkeypatch.setattr(time, "sleep", slept.append)
    return slept


def gauge(location, hours=240, start=START):
    series = hourly(np.arange(hours) + ord(location[0]), location, parameter="Q.obs", step=3600, units="m3/s")
    return series._replace(times=series.times + (start - START))


def forecast(location, issue, member="", module="Model", steps=6, **ids):
    ids = {"ensemble": "EPS" if member else ""} | ids
    header = Header(location, "Q.fcst", member=member, issue_time=issue, module=module, step=3600, units="m3/s", **ids)
    times = issue + 3600 * np.arange(1, steps + 1).astype("timedelta64[s]")
    return Series(header, times, np.arange(steps) + float(issue.astype(int) // 3600 % 500 + len(member)))


def river():
    issues = [START + day * DAY for day in range(10)]
    return [gauge("A"), gauge("B&C é")], [forecast(at, issue) for at in ("A", "B&C é") for issue in issues]


def rows(series):
    """Every value with its ids. A value that is there twice counts twice."""
    return Counter(
        (*one.header[:6], one.header.module, one.header.units, *pair)
        for one in series
        for pair in zip(one.times.tolist(), one.values.tolist(), strict=True)
    )


def test_the_stand_in_refuses_what_the_specification_does_not_allow():
    query = {"startTime": ["2024-01-10"], "onlyHeaders": ["True"], "filterId": ["a", "b"], "page": ["2"]}
    assert len(faults(query)) == 4 + 5  # and the five that must be stated


@pytest.mark.parametrize("seed", range(6))
def test_every_value_of_the_period_arrives_once_in_pieces_of_the_size_asked_for(cli, tmp_path, seed):
    draw = random.Random(seed)
    readings = [gauge(at, draw.randrange(50, 400), START + draw.randrange(-48, 48) * 3600) for at in "ABC"]
    forecasts = [
        forecast(at, START + hour * 3600, member, module)
        for module, every, members in (("Hourly", 5, [""]), ("Daily", 24, ["1", "22"]), ("Rare", 100, [""]))
        for at in draw.sample("ABC", 2)
        for hour in range(draw.randrange(-30, 60), draw.randrange(100, 300), every)
        for member in members
    ]
    size, first, last = draw.choice([40, 150, 100_000]), START + 1800, START + 9 * DAY
    with serving(readings, forecasts) as service:
        cli("pull", "--url", service.url, "--since", first, "--until", last, "--piece", size, "--out", tmp_path)
    assert max(service.sizes) <= size + 2 * len(readings)  # the service adds a step at each end
    within = Counter({row: 1 for row in rows(readings) if first <= np.datetime64(row[-2]) <= last})
    assert rows(read_series(tmp_path / "observed")) == within
    issued = [one for one in forecasts if first <= one.header.issue_time <= last]
    assert rows(read_series(tmp_path / "forecasts")) == rows(issued)


def test_years_without_data_are_passed_quickly_and_no_request_spans_more_than_two(cli, tmp_path):
    readings, forecasts = river()
    forecasts.append(forecast("A", START - 3000 * DAY))
    with serving(readings, forecasts) as service:
        result = cli("pull", "--url", service.url, "--since", "2014-01-01", *PERIOD[2:], "--out", tmp_path)
    assert rows(read_series(tmp_path)) == rows(readings + forecasts)
    assert len(service.queries) < 30
    for query in service.queries:
        start, end = sorted(np.datetime64(values[0][:-1]) for key, values in query.items() if key.endswith("Time"))
        assert end - start < np.timedelta64(730, "D")
    assert "Pulling: 100%" in result.stderr
    assert "Pulled 480 readings and 126 forecast values" in result.stdout
    assert next(read_series(tmp_path)).header.latitude == 52.5


def test_pieces_grow_to_suit_readings_that_state_no_step(cli, tmp_path):
    daily = hourly(np.arange(700), hours=range(0, 700 * 24, 24))
    with serving([daily]) as service:
        period = ("--since", START, "--until", START + 700 * DAY)
        cli("pull", "--url", service.url, *period, "--only", "observed", "--piece", 500, "--out", tmp_path)
    assert rows(read_series(tmp_path)) == rows([daily])
    assert len(service.queries) < 20  # at the first guess, of a value every ten minutes, it would be over 200
    assert max(service.sizes) <= 502


def test_requests_are_a_second_apart(cli, tmp_path, waits, monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 100 + sum(waits))
    with serving(*river()) as service:
        cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path)
    assert waits == [0] + [1] * (len(service.queries) - 1)


@pytest.mark.parametrize("failing", [2, 5, 9, 12])
def test_a_stopped_pull_goes_on_where_it_was(cli, tmp_path, failing):
    readings, forecasts = river()
    with serving(readings, forecasts) as service:
        arguments = ("pull", "--url", service.url, *PERIOD, "--piece", 100, "--out", tmp_path)
        service.mishaps = dict.fromkeys(range(failing, failing + 5), (503, {}, "Busy"))
        assert "Repeat the command" in cli(*arguments, code=1).stderr
        cli(*arguments)
        assert rows(read_series(tmp_path)) == rows(readings + forecasts)
        asked = [str(query) for n, query in enumerate(service.queries, 1) if n not in service.mishaps]
        asked = [query for query in asked if "onlyHeaders" not in query]
        assert len(asked) - len(set(asked)) <= 1  # the other location of the period in which it stopped
        service.queries.clear()
        service.mishaps = {}
        assert "earlier pulls have the rest" in cli(*arguments).stdout
        assert not service.queries


def test_a_wider_period_a_deleted_file_and_a_torn_journal_cost_only_what_is_missing(cli, tmp_path):
    readings, forecasts = river()
    with serving(readings, forecasts) as service:
        cli("pull", "--url", service.url, "--since", "2024-01-13", "--until", "2024-01-15", "--out", tmp_path)
        next((tmp_path / "forecasts").iterdir()).unlink()
        for journal in (tmp_path / ".pull").iterdir():
            journal.write_bytes(journal.read_bytes() + b'\n{"start":17')
        result = cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path)
    assert rows(read_series(tmp_path)) == rows(readings + forecasts)
    assert f"Pulled {480 - 2 * 49} readings" in result.stdout


def test_the_last_days_are_asked_for_again_since_readings_arrive_late(cli, tmp_path, monkeypatch):
    arguments = ("--since", "2024-01-10", "--only", "observed", "--out", tmp_path)
    with serving([gauge("A", 100)]) as service:
        monkeypatch.setattr(time, "time", lambda: float((START + 5 * DAY).astype(int)))
        cli("pull", "--url", service.url, *arguments)
        service.readings = [gauge("A", 140)]
        service.readings[0].values[99] = 7
        monkeypatch.setattr(time, "time", lambda: float((START + 6 * DAY).astype(int)))
        cli("pull", "--url", service.url, *arguments)
    assert rows(read_series(tmp_path)) == rows(service.readings)


@pytest.mark.parametrize(
    ("mishap", "wait"),
    [
        ((500, {}, "Internal server error."), 1),
        ((429, {"Retry-After": "30"}, ""), 30),
        ((0, {}, ""), 1),
        ((200, {}, '{"version": "1.26", "timeSeries": [{"head'), 1),
        ((200, {"Content-Length": 500}, "{"), 1),
    ],
)
def test_a_passing_failure_is_tried_again(cli, tmp_path, waits, mishap, wait):
    readings, forecasts = river()
    with serving(readings, forecasts) as service:
        service.mishaps = {2: mishap}
        cli("pull", "--url", service.url, *PERIOD, "--pause", "0", "--out", tmp_path)
    assert rows(read_series(tmp_path)) == rows(readings + forecasts)
    assert list(filter(None, waits)) == [wait]


@pytest.mark.parametrize(
    ("mishap", "says"),
    [
        ((400, {}, "Invalid request. An unexpected parameter was used in the request."), "unexpected parameter"),
        ((401, {}, "No JWT token provided."), client.TOKEN),
        ((404, {}, ""), f"should end in {BASE}"),
        ((302, {"Location": "/login?session=1"}, ""), "points to /login, which is not followed"),
        ((200, {}, "<!DOCTYPE html><html>Sign in</html>"), "login page"),
        ((503, {"Retry-After": "86400"}, "Maintenance"), "Maintenance"),
    ],
)
def test_a_lasting_failure_is_explained_at_once(cli, tmp_path, mishap, says):
    with serving(*river()) as service:
        service.mishaps = {1: mishap}
        assert says in cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path, code=1).stderr
    assert len(service.queries) == 1


def test_400_can_mean_no_series(cli, tmp_path):
    readings, _ = river()
    with serving(readings) as service:
        assert "has no forecasts" in cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path / "a").stderr
        result = cli("pull", "--url", service.url, *PERIOD, "--location", "Z", "--out", tmp_path / "b", code=1)
    assert rows(read_series(tmp_path / "a")) == rows(readings)
    assert "has no values" in result.stderr


@pytest.mark.parametrize(
    ("number", "mishap"), [(2, (400, {}, "Nothing there")), (4, (200, {}, '{"version": "1.26", "timeZone": "0.0"}'))]
)
def test_a_period_in_doubt_is_reported_and_asked_for_again(cli, tmp_path, number, mishap):
    readings, forecasts = river()
    with serving(readings, forecasts) as service:
        service.mishaps = {number: mishap}
        assert "may be incomplete" in cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path).stderr
        assert "Warning" not in cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path).stderr
    assert rows(read_series(tmp_path)) == rows(readings + forecasts)


def test_ids_narrow_the_choice_and_our_own_output_is_left_out(cli, tmp_path):
    readings, forecasts = river()
    others = [forecast("A", START, module="Other"), forecast("A", START, "Q50", ensemble="riverband")]
    ids = ("--location", "A", "--location", "Z", "--module", "Model", "--observed-parameter", "Q.obs", "--filter", "F")
    with serving([*readings, hourly([1], parameter="H")], forecasts + others) as service:
        result = cli("pull", "--url", service.url, *PERIOD, *ids, "--out", tmp_path)
    assert rows(read_series(tmp_path)) == rows(one for one in readings + forecasts if one.header.location == "A")
    assert "no values for Z" in result.stderr
    assert all(query["filterId"] == ["F"] for query in service.queries)


@pytest.mark.parametrize("ending", ["", "/FewsWebServices/", f"{BASE}/timeseries"])
def test_the_address_may_be_shorter_or_longer(cli, tmp_path, ending):
    with serving(*river()) as service:
        result = cli("pull", "--url", service.url.removesuffix(BASE) + ending, *PERIOD, "--out", tmp_path)
    assert "480 readings" in result.stdout


@pytest.mark.parametrize("kind", ["basic", "token"])
def test_credentials_come_from_the_environment_and_reach_no_message_or_file(cli, tmp_path, monkeypatch, kind):
    secret = "made-up-for-this-test"
    encoded = base64.b64encode(f"user:{secret}".encode()).decode()
    for name, text in (
        {client.TOKEN: secret} if kind == "token" else {client.USER: "user", client.PASSWORD: secret}
    ).items():
        monkeypatch.setenv(name, text)
    with serving(*river()) as service:
        service.authorization = "another"
        refused = cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path, code=1)
        service.authorization = f"Bearer {secret}" if kind == "token" else f"Basic {encoded}"
        service.mishaps = {3: (500, {}, f"Failed for {secret}")}
        done = cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path)
        inline = cli("pull", "--url", service.url.replace("//", f"//u:{secret}@"), *PERIOD, "--out", tmp_path, code=1)
    assert "Not valid" in refused.stderr
    assert "no credentials" in inline.stderr
    files = [path for path in tmp_path.rglob("*") if path.is_file()]
    texts = [(gzip.decompress(one.read_bytes()) if one.suffix == ".gz" else one.read_bytes()).decode() for one in files]
    everything = "".join([refused.output, done.output, inline.output, *texts])
    assert "Q.fcst" in everything
    assert secret not in everything
    assert encoded not in everything


def test_wrong_usage_asks_nothing(cli, tmp_path):
    with serving(*river()) as service:
        cli("pull", *PERIOD, "--out", tmp_path, code=2)
        cli("pull", "--url", service.url, *PERIOD, code=2)
        cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path, "--memory", tmp_path, code=2)
        cli("pull", "--url", service.url, "--since", "2024-02-01", *PERIOD[2:], "--out", tmp_path, code=2)
        assert "not a web address" in cli("pull", "--url", BASE, *PERIOD, "--out", tmp_path, code=1).stderr
    assert not service.queries


def test_a_memory_gets_the_same_series(cli, tmp_path):
    readings, forecasts = river()
    with serving(readings, forecasts) as service:
        cli("pull", "--url", service.url, *PERIOD, "--piece", 200, "--memory", tmp_path)
        assert "--memory" in cli("pull", "--url", service.url, *PERIOD, "--out", tmp_path, code=1).stderr
    sources = Memory(tmp_path).sources()
    assert rows(sources.modelled) == rows(forecasts)
    assert rows(sources.observed) == rows(readings)


def test_recorded_answers_of_real_services_are_understood(cli, tmp_path):
    recorded = FEWS / "service/responses/timeseries.json"
    arguments = ("--since", "2020-10-16", "--until", "2020-10-16T01:00", "--only", "forecasts", "--out", tmp_path)
    with serving() as service:
        service.mishaps = dict.fromkeys(range(1, 9), (200, {}, recorded.read_text(encoding="utf-8")))
        cli("pull", "--url", service.url, *arguments)
    pulled = rows(read_series(tmp_path))
    assert pulled
    assert pulled == rows(one for one in read_series(recorded) if one.header.issue_time == np.datetime64("2020-10-16"))


def test_a_pulled_folder_is_an_archive_to_fit_on(cli, tmp_path):
    noise = np.random.default_rng(0)
    flow = 50 + 20 * np.sin(np.arange(2400) / 40)
    readings = hourly(flow, parameter="Q.fcst", step=3600, units="m3/s")  # one parameter for both
    forecasts = [
        forecast("A", START + hour * 3600)._replace(values=flow[hour + 1 : hour + 7] * noise.lognormal(0, 0.1))
        for hour in range(0, 2390, 6)
    ]
    with serving([readings], forecasts) as service:
        cli("pull", "--url", service.url, "--since", "2024-01-10", "--until", "2024-06-01", "--out", tmp_path / "a")
    options = ("--method", "ehup", "--jobs", 1, "--out")
    cli("fit", "--observed", tmp_path / "a", "--forecasts", tmp_path / "a", *options, tmp_path / "whole.zip")
    parts = ("--observed", tmp_path / "a/observed", "--forecasts", tmp_path / "a/forecasts")
    cli("fit", *parts, *options, tmp_path / "parts.zip")
    for name in ("whole", "parts"):
        cli("apply", "--model", tmp_path / f"{name}.zip", *parts, "--out", tmp_path / f"{name}.csv")
    assert (tmp_path / "whole.csv").read_text() == (tmp_path / "parts.csv").read_text()


def labelled(series, shift=0, **ids):
    return series._replace(header=series.header._replace(**ids), values=series.values + shift)


def only(series, kept):
    return series._replace(times=series.times[kept], values=series.values[kept])


def readings_in(folder, target):
    """Each reading that counts, as often as it is there."""
    series = Memory(folder).sources(simulated=False).observed if target == "--memory" else read_series(folder)
    return present(series)


def present(series):
    return Counter(row[:3] + row[-2:] for row in rows(only(one, np.isfinite(one.values)) for one in series).elements())


def pull_on(day, cli, monkeypatch, service, *arguments):
    monkeypatch.setattr(time, "time", lambda: float((START + round(day * DAY)).astype(int)))
    return cli("pull", "--url", service.url, "--since", START, "--only", "observed", *arguments)


TARGETS = pytest.mark.parametrize("target", ["--out", "--memory"])


@TARGETS
@pytest.mark.parametrize("day", [5, 5.5])
@pytest.mark.parametrize("hours", [slice(80, 83), slice(73, 75), slice(73, 120)], ids=str)
@pytest.mark.parametrize("is_flagged", [False, True])
def test_a_second_pull_takes_over_withdrawals(cli, tmp_path, monkeypatch, target, day, hours, is_flagged):
    with serving([gauge("A", 120), gauge("B", 120)]) as service:
        pull_on(5, cli, monkeypatch, service, target, tmp_path)
        service.readings[0].values[hours] = np.nan
        if not is_flagged:
            service.readings[0] = only(service.readings[0], np.isfinite(service.readings[0].values))
        assert "Warning" not in pull_on(day, cli, monkeypatch, service, target, tmp_path).stderr
    assert readings_in(tmp_path, target) == present(service.readings)


@TARGETS
@pytest.mark.parametrize("first", [90, 200])
def test_readings_that_have_expired_are_kept(cli, tmp_path, monkeypatch, target, first):
    whole = gauge("A", 240)
    with serving([only(whole, slice(120))]) as service:
        pull_on(5, cli, monkeypatch, service, target, tmp_path)
        service.readings = [only(whole, slice(first, None))]
        pull_on(40, cli, monkeypatch, service, target, tmp_path)
    assert readings_in(tmp_path, target) == present([only(whole, np.r_[:120, max(first, 120) : 240])])


@TARGETS
@pytest.mark.parametrize("seed", range(3))
def test_after_any_edits_of_the_last_days_a_pull_gives_what_the_service_has(cli, tmp_path, monkeypatch, target, seed):
    draw, whole, unsettled = np.random.default_rng(seed), [gauge("A", 400), gauge("B", 400)], 1
    with serving() as service:
        for hour in np.cumsum([96, 0, *draw.integers(1, 70, 3)]).tolist():
            for one in whole:
                one.values[unsettled:] = draw.choice([np.nan, 1, 2], 400 - unsettled)
            service.readings = [only(one, np.isfinite(one.values) & (np.arange(400) <= hour)) for one in whole]
            pull_on(hour / 24, cli, monkeypatch, service, target, tmp_path, "--piece", draw.choice([60, 100_000]))
            assert readings_in(tmp_path, target) == present(service.readings)
            unsettled = hour - 47


@pytest.mark.parametrize("mishap", [(400, {}, "Nothing there"), (400, {}, "No timeSeries Found")])
def test_an_answer_without_the_series_withdraws_nothing(cli, tmp_path, monkeypatch, mishap):
    with serving([gauge("A", 120)]) as service:
        pull_on(5, cli, monkeypatch, service, "--out", tmp_path)
        service.mishaps = {len(service.queries) + 2: mishap}
        pull_on(5, cli, monkeypatch, service, "--out", tmp_path)
    assert readings_in(tmp_path, "--out") == present(service.readings)


def test_a_second_pull_of_a_shorter_period_leaves_the_rest(cli, tmp_path, monkeypatch):
    with serving([gauge("A", 120)]) as service:
        pull_on(5, cli, monkeypatch, service, "--out", tmp_path)
        service.readings = [only(service.readings[0], np.r_[:100, 101:120])]
        cli("pull", "--url", service.url, "--since", START + 4 * DAY, "--only", "observed", "--out", tmp_path)
    assert readings_in(tmp_path, "--out") == present(service.readings)


def test_a_pull_withdraws_nothing_that_came_another_way(cli, tmp_path, monkeypatch):
    between = labelled(gauge("A", 119, START + 1800), module="Logger")
    Memory(tmp_path, create=True).seed(Sources([between], (), False))
    with serving([gauge("A", 120)]) as service:
        for day in (5, 6):
            pull_on(day, cli, monkeypatch, service, "--memory", tmp_path)
    assert readings_in(tmp_path, "--memory") == present([between, *service.readings])


@TARGETS
@pytest.mark.parametrize(
    "ids", [{"module": "Checked"}, {"step": None}, {"step": 900}, {"qualifiers": ("raw",)}], ids=str
)
def test_two_series_for_one_gauge_are_refused_and_each_advice_gives_one(cli, tmp_path, target, ids):
    raw = labelled(gauge("A"), module="Import")
    other = labelled(only(raw, slice(48)), 100, **ids)  # it has nothing in the first period that is asked for
    with serving([raw, other]) as service:
        arguments = ("pull", "--url", service.url, *PERIOD, "--only", "observed", "--piece", 50, target)
        message = cli(*arguments, tmp_path / "both", code=1).stderr
        assert not list(tmp_path.rglob("*.json*"))
        found = []
        for number, advice in enumerate(message.partition("choose one with\n")[2].splitlines()):
            cli(*arguments, tmp_path / str(number), *advice.split())
            found.append(readings_in(tmp_path / str(number), target))
    assert sorted(found, key=len) == [present([other]), present([raw])]


def test_qualifiers_are_chosen_as_a_whole_and_several_may_be_named(cli, tmp_path):
    kinds = {"none": (), "raw+opt": ("opt", "raw"), "opt+raw+turb": ("opt", "raw", "turb")}
    series = {name: labelled(gauge("A"), len(ids), qualifiers=ids) for name, ids in kinds.items()}
    with serving(series.values()) as service:
        arguments = ("pull", "--url", service.url, *PERIOD, "--only", "observed", "--out")
        cli(*arguments, tmp_path / "all", *(f"--observed-qualifier={name}" for name in kinds))
        for name, one in series.items():
            assert "Warning" not in cli(*arguments, tmp_path / name, "--observed-qualifier", name).stderr
            assert rows(read_series(tmp_path / name)) == rows([one])
    assert rows(read_series(tmp_path / "all")) == rows(series.values())
