"""A stand-in for the FEWS web service on 127.0.0.1, which checks each request against the service's specification."""

import json
import re
import ssl
import threading
from contextlib import contextmanager
from functools import cache
from http.server import BaseHTTPRequestHandler, HTTPServer
from urllib.parse import parse_qs, urlsplit

import numpy as np
import yaml

from support import FEWS

BASE = "/FewsWebServices/rest/fewspiservice/v1"
MOST_REQUESTS = 400  # beyond which a client is taken to be in a loop
EXPLICIT = {"documentFormat", "documentVersion", "useDisplayUnits", "convertDatum", "showEnsembleMemberIds"}
IDS = {"locationIds": "location", "parameterIds": "parameter", "moduleInstanceIds": "module", "ensembleId": "ensemble"}


@cache
def specification():
    document = yaml.load((FEWS / "service/openapi.yaml").read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return {one["name"]: one["schema"] for one in document["paths"]["/timeseries"]["get"]["parameters"]}


def faults(query):
    """Where a query breaks the specification, or the advice for clients."""
    found = [f"{name} is left to the service" for name in EXPLICIT - query.keys()]
    for name, values in query.items():
        schema = specification().get(name)
        if schema is None or name == "thinning":
            found.append(f"{name} is unexpected")
            continue
        pattern = {"date-time": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ", "number": r"\d+"}.get(schema.get("format"), ".+")
        if len(values) > 1 and schema["type"] != "array":
            found.append(f"{name} is used more than once")
        found += [f"{name}={v}" for v in values if not re.fullmatch(pattern, v) or v not in schema.get("enum", [v])]
    return found


def stamp(time):
    return dict(zip(("date", "time"), str(time).split("T"), strict=True))


def entry(series, times, values, *, dated):
    header = series.header
    step = {"unit": "second", "multiplier": str(header.step)} if header.step else {"unit": "nonequidistant"}
    fields = {
        "locationId": header.location,
        "parameterId": header.parameter,
        "moduleInstanceId": header.module,
        "qualifierId": list(header.qualifiers),
        "ensembleId": header.ensemble,
        "ensembleMemberId": header.member,
        "timeStep": step,
        "forecastDate": stamp(header.issue_time) if dated else "",
        "missVal": "-999.0",
        "lat": "52.5",
        "lon": "4.75",
        "units": header.units,
    }
    events = [stamp(time) | {"value": str(value), "flag": "0"} for time, value in zip(times, values, strict=True)]
    return {"header": {key: text for key, text in fields.items() if text}} | ({"events": events} if events else {})


class StandIn:
    """Serves readings and forecasts by the service's rules. `mishaps` gives other answers, by the request's number."""

    def __init__(self, readings, forecasts):
        self.readings, self.forecasts = list(readings), list(forecasts)
        self.url, self.authorization = "", None
        self.renewals = {}  # what the authorization must be from a request's number on
        self.mishaps = {}
        self.queries, self.faults, self.sizes = [], [], []

    def answer(self, path, query, authorization):
        """Status, headers and body."""
        self.queries.append(query)
        self.faults += faults(query)
        self.authorization = self.renewals.get(len(self.queries), self.authorization)
        if len(self.queries) > MOST_REQUESTS:
            self.faults.append("too many requests")
        if faults(query) or len(self.queries) > MOST_REQUESTS:
            return 400, {}, "Invalid request. An unexpected parameter was used in the request."
        if len(self.queries) in self.mishaps:
            return self.mishaps[len(self.queries)]
        if path != f"{BASE}/timeseries":
            return 404, {}, "<html><style>h1 {}</style><h1>Not Found</h1></html>"
        if self.authorization and authorization != self.authorization:
            return 401, {}, f"Not valid: {authorization}"
        is_forecast = "startForecastTime" in query
        matching = [
            one
            for one in (self.forecasts if is_forecast else self.readings)
            if all(getattr(one.header, field) in query[key] for key, field in IDS.items() if key in query)
        ]
        if not matching:
            return 400, {}, "No timeSeries Found"
        entries = list((self._forecasts if is_forecast else self._readings)(matching, query))
        if query.get("onlyHeaders") == ["true"]:
            entries = [{"header": one["header"]} for one in entries]
        self.sizes.append(sum(len(one.get("events", ())) for one in entries))
        return 200, {}, json.dumps({"version": "1.26", "timeZone": "0.0", "timeSeries": entries})

    def _readings(self, matching, query):
        start, end = (np.datetime64(query[key][0][:-1]) for key in ("startTime", "endTime"))
        for one in matching:  # with the neighbouring steps
            kept = slice(max(0, one.times.searchsorted(start, "right") - 1), one.times.searchsorted(end) + 1)
            yield entry(one, one.times[kept], one.values[kept], dated=False)

    def _forecasts(self, matching, query):
        start, end = (np.datetime64(query[key][0][:-1]) for key in ("startForecastTime", "endForecastTime"))
        kinds = {}
        for one in sorted(matching, key=lambda one: one.header.issue_time):
            kinds.setdefault((*one.header[:5], one.header.module), []).append(one)
        for kind in kinds.values():
            within = [one for one in kind if start <= one.header.issue_time <= end]
            for one in within[-int(query.get("forecastCount", ["1"])[0]) :]:
                yield entry(one, one.times, one.values, dated=True)
            if not within:
                yield entry(kind[0], [], [], dated=False)


@contextmanager
def serving(readings=(), forecasts=(), certificate=None):
    """A running stand-in. Leaving the block fails if any request broke the specification."""
    service = StandIn(readings, forecasts)

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            address = urlsplit(self.path)
            query = parse_qs(address.query, keep_blank_values=True)
            status, headers, text = service.answer(address.path, query, self.headers["Authorization"])
            if status:  # else the connection is dropped
                self.send_response(status)
                for key, value in ({"Content-Length": len(text.encode())} | headers).items():
                    self.send_header(key, str(value))
                self.end_headers()
                self.wfile.write(text.encode())

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        service.url = f"http{'s' * bool(certificate)}://127.0.0.1:{server.server_port}{BASE}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificate, certificate.with_suffix(".key"))
            server.socket = context.wrap_socket(server.socket, server_side=True)
        thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
        thread.start()
        try:
            yield service
        finally:
            server.shutdown()
    assert not service.faults
