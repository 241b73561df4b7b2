"""Series in text tables, read as people save them."""

from collections.abc import Iterator

from riverband.formats.file_stations import SOLE_STATION, UNNAMED
from riverband.formats.named import named_tables
from riverband.formats.options import ReadOptions
from riverband.formats.sheets.general import open_table
from riverband.formats.sheets.lines import Text
from riverband.formats.sources import OtherContentError, Source, refuse_foreign
from riverband.formats.tabular.layout import find_layout
from riverband.formats.tabular.roles import NoSeriesError
from riverband.formats.tabular.rows import sheet_series
from riverband.series import Series


def read(source: Source, options: ReadOptions) -> Iterator[Series]:
    """The series of a file of text, unless it is in a format that is known and not read."""
    refuse_foreign(source)
    sole = SOLE_STATION if source.named else UNNAMED
    return text_series(Text.of_stream(source.stream, source.name, options), options, sole)


def text_series(text: Text, options: ReadOptions, sole: str) -> Iterator[Series]:
    """Each series of a named format, or else of a general table, whole and once, in order of first appearance.

    `sole` is the location of a table that names none.
    """
    tables = named_tables(text, options) or [open_table(text, options)]
    for sheet, heading in tables:
        try:
            layout = find_layout(sheet, options, heading._replace(is_one_of_many=len(tables) > 1), sole)
        except NoSeriesError as error:
            raise OtherContentError(str(error)) from None
        if sheet.has_header:
            sheet.anchor = sheet.names[layout.timing.time.columns[0]]
        yield from sheet_series(sheet, layout, options)
