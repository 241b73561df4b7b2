"""`riverband bundle`."""

from pathlib import Path

import click

from riverband.cli.console import PATH, warn


@click.command("bundle", short_help="Pack riverband and a Python into one zip for a server.")
@click.option("--python", "archive", type=PATH, required=True, metavar="ARCHIVE", help="A Python for the server.")
@click.option("--out", type=PATH, required=True, metavar="FILE.zip", help="The bundle.")
@click.option("--netcdf", is_flag=True, help="Add what reads and writes NetCDF.")
def command(archive: Path, out: Path, netcdf: bool) -> None:
    """Pack this riverband, its wheels and a Python into one zip, for a server with no Python and no network.

    ARCHIVE is python.org's embeddable zip for Windows, a standalone build for Linux, or a zip of a Python's folder.
    pip fetches the wheels.

    \b
    Example:
      riverband bundle --python python-3.13.7-embed-amd64.zip --out riverband.zip
    """
    from riverband.fews.bundle import PROGRAMS, write_bundle

    python = write_bundle(archive, out, ["netcdf"] if netcdf else [], warn)
    click.echo(f"Wrote {out}: {out.stat().st_size / 1e6:.0f} MB, Python {python.version} for {python.system}.")
    click.echo(f"Pass it to init-fews as --bundle, or unpack it and start {PROGRAMS[python.system]} -m riverband")
