"""The tables of agencies and programs. Each module knows its files by a sure sign, and says what their columns are."""

import re

from riverband.formats.options import ReadOptions
from riverband.formats.sheets.heading import Table
from riverband.formats.sheets.lines import Text

__all__ = ["named_tables"]

# Every named format has a line that starts like one of these, so that a plain table need not import any.
_SPECIAL_LINE = re.compile(
    r'(?im)^[ "]*([#\[,;\t]|location.?(name|id)|data(type|base)?\b)|\b\d+[sdn]"?[\t,;]"?\d+[sdn]\b'
)


def named_tables(text: Text, options: ReadOptions) -> list[Table]:
    """The tables of a text in one of the named formats; none for any other text."""
    if not _SPECIAL_LINE.search("\n".join(line[:100] for line in text.top[:60])):
        return []
    from riverband.formats.named import fews, grdc, nrfa, usgs, wiski

    # Each gives the tables in a text, or none if it is not in that format.
    formats = (
        wiski.zrxp_tables,
        usgs.tables,
        grdc.tables,
        nrfa.tables,
        wiski.kiwis_tables,
        fews.hefs_tables,
        fews.tables,
    )
    return next(filter(None, (tables(text, options) for tables in formats)), [])
