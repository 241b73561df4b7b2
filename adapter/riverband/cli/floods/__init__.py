"""`riverband floods`"""

import click

from riverband.cli.floods.gauges import at_site_command, seasonal_command
from riverband.cli.floods.regions import envelope_command, regional_command


@click.group("floods", commands=[at_site_command, seasonal_command, envelope_command, regional_command])
def command() -> None:
    """Flood frequency: levels by return period.

    Each command writes frequency.csv, maxima.csv, summary.json and report.html. A config's `frequency` key resolves
    thresholds such as T100 from that frequency.csv. The levels are screening estimates, not a Bulletin 17C or FEH
    study.

    \b
    Example:
      riverband floods at-site --observed demo/observed.csv --out at-site
    """
