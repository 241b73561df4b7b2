"""The frame of every report: one HTML file that works offline, the style of its figures, and what it was made from.

A template extends `base.html`, whose opening comment lists the blocks and classes on offer.
"""

import base64
import io
import math
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from hashlib import file_digest
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from riverband._version import __version__
from riverband.files import write_text

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's colours, which stay apart under every common kind of colour blindness
BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY = "#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9"
INK, GREY, RULE = "#1b2733", "#5b6875", "#dde3e9"
PALETTE = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, INK, GREY)
_STYLE = {
    "axes.edgecolor": GREY,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.labelcolor": INK,
    "axes.prop_cycle": f"cycler(color={list(PALETTE)})",
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "font.size": 10,
    "grid.color": RULE,
    "legend.fontsize": 9,
    "legend.frameon": False,
    "lines.linewidth": 1.8,
    "svg.fonttype": "none",  # the browser draws the text, in any script
    "svg.hashsalt": "riverband",  # the same input gives the same file
    "text.color": INK,
    "text.parse_math": False,  # a dollar sign in a user's name is not a formula
    "xtick.color": GREY,
    "ytick.color": GREY,
}
_LONGEST_CONFIG = 20_000  # characters


@contextmanager
def figure(width: float = 5.4, height: float = 3.6) -> Iterator["Figure"]:
    """A figure in the reports' style, sized in inches. Draw on it and save it inside the block."""
    from matplotlib import style
    from matplotlib.figure import Figure

    with style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield Figure(figsize=(width, height), layout="constrained")


def label_dates(axes: "Axes", most_ticks: int) -> None:
    """Give a figure's time axis short dates."""
    from matplotlib import dates

    locator = dates.AutoDateLocator(minticks=3, maxticks=most_ticks)  # type: ignore[no-untyped-call]
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]


def data_uri(drawing: "Figure", *, kind: Literal["svg", "png"] = "svg") -> str:
    """A figure as the `src` of an image. PNG is the smaller for thousands of points."""
    buffer = io.BytesIO()
    metadata = dict.fromkeys(("Date", "Creator", "Format", "Type") if kind == "svg" else ("Software",))
    drawing.savefig(buffer, format=kind, dpi=150, metadata=metadata)
    media = "svg+xml" if kind == "svg" else "png"
    return f"data:image/{media};base64,{base64.b64encode(buffer.getvalue()).decode()}"


def number(value: float | None, digits: int = 3) -> str:
    """A number for reading: so many significant digits, thousands apart, and a dash for none."""
    if value is None or not math.isfinite(value):
        return "–"
    plain = 10 ** (digits - 1) <= abs(value) < 1e12 or abs(value) == 0
    return (f"{value + 0.0:,.0f}" if plain else f"{value:,.{digits}g}").replace("-", "−")


def percent(share: float | None) -> str:
    """A share as a whole percentage, except that one just short of everything is not rounded up to it."""
    if share is None or not math.isfinite(share):
        return "–"
    figure = math.floor(1000 * share) / 10 if 0.995 <= share < 1 - 1e-9 else round(100 * share)
    return f"{figure:,}\u00a0%".replace("-", "−")


def counted(count: int, noun: str) -> str:
    """As in "1 flood" and "1,200 floods"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("riverband.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters.update(number=number, percent=percent)
    environment.globals.update(version=__version__, palette=PALETTE)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def render(template: str, **context: Any) -> str:
    """Fill a template of `report/templates`, with every value escaped."""
    return _environment().get_template(template).render(**context)


def write_page(path: Path, template: str, **context: Any) -> None:
    """Fill a template and write it."""
    write_text(path, render(template, **context))


class Provenance(NamedTuple):
    """A report's inputs and settings, each as a name and a text."""

    job: str = ""
    inputs: Sequence[tuple[str, str]] = ()
    settings: Sequence[tuple[str, str]] = ()
    config: str = ""


def describe_file(path: Path) -> str:
    """A path, with enough about its content to tell it from another of the same name."""
    name = str(path).encode(errors="replace").decode()
    try:
        if path.is_dir():
            sizes = [one.stat().st_size for one in path.rglob("*") if one.is_file()]
            return f"{name} (a folder: {counted(len(sizes), 'file')}, {_size(sum(sizes))})"
        if path.is_file():
            with path.open("rb") as file:
                digest = file_digest(file, "sha256").hexdigest()
            return f"{name} ({_size(path.stat().st_size)}, SHA-256 {digest[:12]}…)"
    except OSError as error:
        return f"{name} (no longer readable: {error.strerror})"
    return name


def config_text(source: Path | str) -> str:
    """The text of a config, cut short if it is very long."""
    if isinstance(source, Path):
        content = source.read_bytes() if source.is_file() else b"(read from a pipe)"
        wide = content[:2] in (b"\xff\xfe", b"\xfe\xff")
        source = content.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    more = len(source) - _LONGEST_CONFIG
    return source[:_LONGEST_CONFIG] + f"\n… and {more:,} more characters" if more > 0 else source


def _size(count: int) -> str:
    return f"{number(count / 1e6)}\u00a0MB" if count >= 1e6 else f"{count:,}\u00a0bytes"
