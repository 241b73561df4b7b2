"""The fast path reads what the XML parser reads, or hands over."""

import io
from unittest.mock import patch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pi_support import document, event, plain, series_xml
from riverband.errors import RiverbandError
from riverband.formats import ReadOptions, Source, xml
from riverband.formats.pi import xml_read
from riverband.formats.pi.meaning import interpret
from riverband.formats.pi.xml_read import parse

HEADER = """<qualifierId>q</qualifierId>
  <timeStep unit="second" multiplier="3600"/>
  <forecastDate date="2024-01-10" time="00:00:00"/><missVal>-999</missVal>
  <thresholds><highLevelThreshold id="high" value="2"/></thresholds>"""
PIECES = [
    "<!-- c -->", f"<!-- {event('09:00:00')} -->", "<!-- </series> -->", "<!--", "-->", "<![CDATA[x]]>", "<?pi x?>",
    "&amp;", "&#49;", "&x;", "&", "<", ">", '"', '""', "'", "/", "=", " ", "\t", "\r", "\r\n", "\x0b", "\x00", "\xa0",
    "\x85", "\ufffe", "é", "]]>", "1", "_", "x", ' flag="8"', ' value="7"', ' comment="<"', ' xmlns="other"',
    ' p:a="1"', "<comment>x</comment>", "<series>", "</series>", "<series/>", "<header>", "</header>", "<header/>",
    "</TimeSeries>", "<timeZone>1</timeZone>", "<units>m</units>", "<units/>", "<timeStep>1</timeStep>",
    event("08:00:00"), f"<a>{event()}</a>", series_xml(event()),
]  # fmt: skip
OPTIONS = ReadOptions(tolerant=True)


@st.composite
def documents(draw):
    more = draw(st.sampled_from(["", ' flag="0"', ' flag="8" flagSource="MAN"']))
    blocks = [
        series_xml(*(event(f"0{hour}:00:00", f"{hour}.5", more=more) for hour in range(count)), header=HEADER)
        for count in draw(st.lists(st.integers(0, 5), min_size=1, max_size=3))
    ]
    text, random = document(*blocks), draw(st.randoms(use_true_random=True))
    for _ in range(draw(st.integers(0, 2))):
        joints = [at + 1 for at, character in enumerate(text) if character in '>"']
        at = random.choice(joints) if random.random() < 0.8 else random.randrange(len(text))
        text = text[:at] + random.choice([*PIECES, ""]) + text[at + random.choice([0, 0, 0, 0, 1, 9]) :]
    return text.encode()


def outcome(series):
    try:
        return [(one.header, plain(one), one.problem) for one in series]
    except RiverbandError:
        return "refused"


@settings(max_examples=500)
@given(documents(), st.sampled_from([7, 100, 1 << 16]))
def test_the_two_paths_agree(content, chunk):
    expected = outcome(interpret(parse(io.BytesIO(content), "in.xml"), "in.xml", OPTIONS))
    with patch.object(xml_read, "_CHUNK", chunk), patch.object(xml, "_CHUNK", chunk):
        assert outcome(xml_read.read(Source("in.xml", io.BytesIO(content)), OPTIONS)) == expected


@pytest.mark.parametrize("chunk", [50, 1 << 16])
def test_an_export_with_odd_events_stays_on_the_fast_path(chunk):
    events = event(), event("01:00:00", more=' flag="2" comment="a &amp; b"'), event("02:00:00")
    content = "\ufeff" + document(*[series_xml(*events, location="Łódź &amp; Co", header=HEADER)] * 3)
    with patch.object(xml_read, "_CHUNK", chunk):
        found = list(xml_read.scan(io.BytesIO(content.replace("\n", "\r\n").encode()), "in.xml"))
    assert [(raw.fields["locationId"], raw.events.count) for raw in found] == [("Łódź & Co", 3)] * 3


@pytest.mark.parametrize(
    ("old", "new"),
    [("</header>", "</header><!-- c -->"), (">A<", "><![CDATA[A]]><"), (">A<", ">&a;<"), ("UTF-8", "ISO-8859-1")],
)
def test_anything_unusual_is_handed_over(old, new):
    with pytest.raises(xml_read.UnusualError):
        next(xml_read.scan(io.BytesIO(document(series_xml(event())).replace(old, new).encode()), "in.xml"))
