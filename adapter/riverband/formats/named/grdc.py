"""The station files of the Global Runoff Data Centre."""

import re

from riverband.formats.options import ReadOptions
from riverband.formats.sheets import lines
from riverband.formats.sheets.csv_sheet import CsvSheet
from riverband.formats.sheets.headers import key
from riverband.formats.sheets.heading import Heading, Table, pairs, read_preamble
from riverband.formats.sheets.lines import Text
from riverband.units import is_known

_NUMBER = re.compile(r"# *GRDC-No")
_HEADER = re.compile(r' *"?YYYY-MM-DD"? *[;,\t]')


def tables(text: Text, options: ReadOptions) -> list[Table]:
    if not (any(map(_NUMBER.match, text.top[:100])) and any(map(_HEADER.match, text.top[:100]))):
        return []
    return [_table(block, options) for block in text.blocks(lambda line: bool(_HEADER.match(line)))]


def _table(block: Text, options: ReadOptions) -> Table:
    above = block.find(_HEADER)
    separator = lines.separator_of(block.top[above])
    header = lines.HeaderRow(above, separator, lines.split(block.top[above], separator))
    sheet, stated = CsvSheet(block, header), read_preamble(block.top[:above], separator)
    if re.fullmatch(r".?m.{1,3}/s", stated.units) and not is_known(stated.units):  # the ³ seldom survives a copy
        stated = stated._replace(units="m3/s")
    roles = {}
    if "Original" in sheet.names and "Calculated" in sheet.names:  # files from before 2017
        roles = {sheet.names.index("Original"): "value", sheet.names.index("Calculated"): "ignore"}
        if not any(ours == "value" for ours, _ in options.columns):
            options.warn(
                f"{block.name}: the original values were read; for GRDC's own, pass --columns value=Calculated"
            )
    said = {key(word): value for word, value in pairs(block.top[:above], separator)}
    lines.check_rows(block, header, said.get("datalines", ""), options)
    return Table(sheet, Heading(stated, roles=roles, format="GRDC station file"))
