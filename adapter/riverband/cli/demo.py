"""`riverband demo`."""

import os
import shlex
import subprocess
from pathlib import Path

import click

from riverband.cli.console import PATH
from riverband.errors import RiverbandError


@click.command("demo", short_help="Try every step on a synthetic river.")
@click.option("--out", type=PATH, default="riverband-demo", show_default=True, help="The folder to fill.")
@click.pass_context
def command(context: click.Context, out: Path) -> None:
    """Make a synthetic river with a flood above its record, and take it through every step. Needs no input or network.

    \b
    Example:
      riverband demo --out demo
    """
    from riverband.demo import files, river

    config = out / "config.yaml"
    ours = config.is_file() and config.read_bytes().startswith(files.CONFIG.partition("\n")[0].encode())
    if not ours and (taken := [name for name in files.NAMES if (out / name).exists()]):
        raise RiverbandError(f"{out}: already holds {taken[0]}, which the demo would overwrite; choose another --out")
    files.write_inputs(out)
    data = ["--observed", out / "observed.csv", "--forecasts", out / "forecasts.csv", "--config", config]
    model, table, day_one = out / "model.zip", out / "quantiles.csv", out / "day-one"
    steps = {
        "Day one: bands with no archive and no model": [
            *("apply", "--observed", day_one / "observed.csv", "--forecasts", day_one / "forecast.csv"),
            *("--config", day_one / "levels.yaml", "--out", day_one / "quantiles.csv"),
            *("--plot", day_one / "fan.png", "--briefing", day_one / "briefing.html"),
        ],
        "Learn from six years of forecasts": ["fit", *data, "--until", str(river.FITTED_UNTIL)[:10], "--out", model],
        "Forecast the flood as Delft-FEWS would ask": ["run", out / "work" / "run_info.xml"],
        "The same by hand, with a chart and the briefing": [
            *("apply", "--model", model, *data, "--time0", river.FLOOD_ISSUE, "--out", table),
            *("--plot", out / "fan.png", "--briefing", out / "briefing.html"),
        ],
        "Replay the last two years": ["replay", *data, "--train-until", "2018-12-31", "--out", out / "replay"],
    }
    root = context.find_root()
    assert isinstance(root.command, click.Group)
    for number, (title, step) in enumerate(steps.items(), 1):
        name, *arguments = words = [str(word) for word in step]
        click.secho(f"\n{number}. {title}", bold=True)
        click.echo("$ riverband " + (subprocess.list2cmdline if os.name == "nt" else shlex.join)(words))
        child = root.command.get_command(root, name)
        assert child is not None
        with child.make_context(name, arguments, parent=root) as child_context:
            child.invoke(child_context)
    click.secho("\nThe river is synthetic. The warnings about its record flood are meant. Look at:", bold=True)
    click.echo(f"  {day_one / 'briefing.html'}  the duty forecaster's page, from one forecast and a month of readings")
    click.echo(f"  {out / 'briefing.html'}  the same after learning from the archive")
    click.echo(f"  {out / 'fan.png'}  the flood's fan chart")
    click.echo(f"  {out / 'replay' / 'report.html'}  how good the bands were")
    click.echo(f"  {out / 'work' / 'output'}  what FEWS would import")
