"""How a table was understood, in words for `inspect`."""

from riverband.formats.file_stations import UNNAMED
from riverband.formats.options import ReadOptions
from riverband.formats.tabular import zones
from riverband.formats.tabular.candidates import ValueColumn
from riverband.formats.tabular.dates import TimeColumns
from riverband.formats.tabular.layout import Layout
from riverband.formats.tabular.sheet import Sheet
from riverband.times import format_duration
from riverband_models.durations import DAY, HOUR

_COLUMNS_SHOWN = 30


def explanation(sheet: Sheet, layout: Layout, options: ReadOptions) -> str:
    """A line for the table, one for what its heading states, and one for each column."""
    timing, stated = layout.timing, layout.heading.table
    said = dict.fromkeys(range(len(sheet.names)), "not read") | dict.fromkeys(
        layout.unknown, "not understood, and not read"
    )
    valid = "issue time" if timing.time_is == "issue" else "valid time" if timing.has_issues else "time"
    for source, role in ((timing.time, valid), (timing.issue, "issue time")):
        if source:
            said |= dict.fromkeys(
                source.columns, f"{'part of the ' * (len(source.columns) > 1)}{role}, {_zone(sheet, source, options)}"
            )
            said |= {} if source.zone_column is None else {source.zone_column: "time zone"}
    if timing.lead:
        said[timing.lead[0]] = "lead" + {0: "", 60: " in minutes", HOUR: " in hours", DAY: " in days"}[timing.lead[1]]
    said |= {column: kind for kind, column in layout.labels.items()}
    said |= {value.column: _value(value, bool(timing.lead_columns)) for value in layout.values}
    facts = {
        "station": stated.location,
        "units": stated.units,
        "zone": stated.zone,
        "missing": ", ".join(stated.missing),
    }
    rows = [(sheet.names[column][:40] or f"({column + 1})", text) for column, text in said.items()]
    if len(rows) > _COLUMNS_SHOWN:
        rows[_COLUMNS_SHOWN - 4 : -3] = [("...", f"{len(rows) - _COLUMNS_SHOWN + 1:,} more")]
    if above := "; ".join(f"{name} {text}" for name, text in facts.items() if text):
        rows.insert(0, ("(above the table)", above))
    width = max(len(name) for name, _ in rows)
    title = f"{sheet.name}: {layout.heading.format or 'a table'}"
    return "\n".join([title, *(f"  {name:<{width}}  {text}" for name, text in rows)])


def _zone(sheet: Sheet, source: TimeColumns, options: ReadOptions) -> str:
    if source.ticks:
        return "as Unix time"
    if source.zone_column is not None:
        return "in the zone of its row"
    if any(zones.has_offset(row[source.columns[-1]]) for row in sheet.sample):
        return "with its own offset"
    return f"in {source.zone or options.timezone}" + (
        " by default" if not source.zone and zones.is_default(options.timezone) else ""
    )


def _value(value: ValueColumn, has_leads: bool) -> str:
    header = value.header
    parts = (
        f"station {header.location}" if header.location not in ("", UNNAMED) else "",
        f"parameter {header.parameter}" if header.parameter else "",
        f"member {header.member}" if header.member else "",
        f"lead {format_duration(value.lead / HOUR)}" if has_leads else "",
        f"day {value.day}" if value.day else "",
        f"issued at {value.issue}" if value.issue else "",
        f"in {header.units}" if header.units else "",
    )
    return ", ".join(["values", *filter(None, parts)])
