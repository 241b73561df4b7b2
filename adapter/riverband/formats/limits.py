"""How much input is accepted. Every limit lies far above real use, and docs/formats.md lists them."""

from riverband.errors import RiverbandError

MB = 1 << 20

FILE_BYTES = 64 * 1024 * MB  # any one file, after unpacking
WHOLE_FILE_BYTES = 2048 * MB  # a file in a format that has to be held in memory
NAMED_TABLE_BYTES = 512 * MB  # a file of an agency in blocks, such as RDB or ZRXP, which is held in memory
GENERAL_TABLE_BYTES = 256 * MB  # a table of sites, annual maxima or a rating
SHEET_CELLS = 50_000_000  # of a sheet of a workbook, from its first cell to its last
SETTINGS_BYTES = 16 * MB  # a run file, a parameter file or a config
ELEMENT_BYTES = 4 * MB  # XML between one event or series and the next
NESTING = 256  # of XML elements; the XML library holds this one
ARCHIVE_DEPTH = 3  # a gzip in a zip in a zip
ARCHIVE_MEMBERS = 1_000_000
EXPANSION = 300  # unpacked size over packed size; PI-XML reaches about 50
EXPANSION_GRACE_BYTES = 64 * MB  # what may be unpacked whatever the ratio
SERIES_STEPS = 20_000_000  # 38 years of minutes
SERIES_YEARS = 1000
GRID_CELLS = 250_000_000  # of one NetCDF variable, and of one location's forecasts


def check_size(name: str, size: int, limit: int) -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise RiverbandError(f"{name}: is larger than the limit of {limit // MB:,} MB; split it into smaller files")


def check_expansion(name: str, packed: int, unpacked: int) -> None:
    """Refuse compressed data that grows more than any real series does."""
    if unpacked > EXPANSION_GRACE_BYTES + EXPANSION * packed:
        raise RiverbandError(
            f"{name}: unpacks to more than {EXPANSION} times its size, which is the limit; if you trust it, "
            "unpack it yourself"
        )
    check_size(name, unpacked, FILE_BYTES)


def check_steps(name: str, steps: int) -> None:
    """Refuse a series before memory is taken for its steps."""
    if steps > SERIES_STEPS:
        raise RiverbandError(
            f"{name}: a series has more than {SERIES_STEPS:,} steps, which is the limit; check its dates and time step"
        )
