"""Small synthetic tables, and what the reader makes of them."""

import io

from riverband.formats import Source
from riverband.formats.options import ReadOptions
from riverband.formats.tabular.table import read as read_table

A, B = [10.25 + 1.5 * n for n in range(8)], [100.0 + 7 * n for n in range(8)]


def table(head, row, count=8):
    """In `row`, {d} is a day from 14 on, {a} and {b} run through A and B, and {c} is {a} with a decimal comma."""
    cells = ({"n": n, "d": 14 + n, "a": A[n], "c": str(A[n]).replace(".", ","), "b": int(B[n])} for n in range(count))
    return (head and head + "\n") + "".join(row.format(**each) + "\n" for each in cells)


def read(content, name="t.csv", **options):
    data = content.encode() if isinstance(content, str) else content
    return list(read_table(Source(name, io.BytesIO(data)), ReadOptions(**options)))


def outline(series):
    """Each series as its labels, units and first time in one text, with its usable values."""
    found = {}
    for header, times, values, _ in series:
        issue = "" if header.issue_time is None else f"issued {str(header.issue_time)[:16]}"
        parts = (header.location, header.parameter, *header.qualifiers, header.member, issue, header.units)
        found[" ".join([*filter(None, parts), str(times[0])[:16]])] = [v for v in values.tolist() if v == v]
    return found


def warnings_of(content, **options):
    said = []
    read(content, warn=said.append, **options)
    return " ".join(said)
