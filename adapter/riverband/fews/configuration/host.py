"""What the configurator tells us about the FEWS system, and the ids that FEWS can hold."""

import re
import zlib
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from riverband.config.settings import ALERT_PROBABILITY
from riverband.errors import RiverbandError
from riverband.files import forward_slashes

PREFIX = "Riverband"  # of every id that we make up, which is how a later merge knows them again
MAX_ID_LENGTH = 64
ROOT_FOLDER = "Modules/riverband"  # in the region's home; each module has a work folder in it
OWN_MEMORY = "../memory"
TRAINING_YEARS = 10

_FAULTS = {
    r"\$|%.*%": "FEWS would take its $ or % signs for a tag, and replace it",
    r"[\x00-\x1f\x7f\ud800-\udfff\ufffe\uffff]": "it has a control character",
    r"^\s|\s$": "it starts or ends with a space",
    f".{{{MAX_ID_LENGTH + 1}}}": f"FEWS allows {MAX_ID_LENGTH} characters",
}
_FORBIDDEN = {"module instance": "@#", "parameter": "@#~", "threshold or qualifier": "@#*", "ensemble or member": "@#"}


class Host(NamedTuple):
    """Empty text leaves a choice to the model, or else to a placeholder."""

    executable: str  # on the server, or in the bundle
    arguments: tuple[str, ...] = ()  # those that make it start riverband, if it is a Python
    bundle: Path | None = None
    forecast_module: str = ""
    forecast_type: str = ""  # "external" or "simulated"
    forecast_parameter: str = ""
    forecast_qualifier: str | None = None
    forecast_step: str = ""  # as `parse_step_option` takes it
    ensemble: str = ""
    observed_module: str = ""
    observed_parameter: str = ""
    observed_qualifier: str | None = None
    observed_step: str = ""
    simulation_module: str = ""
    modules: Mapping[str, str] = {}  # of further predictors and pooled systems, by their names in the config
    pairs: Mapping[str, str] = {}  # the gauge of a location whose readings are under another id
    allow_no_thresholds: bool = False
    units: str = ""
    alert_probability: float = ALERT_PROBABILITY
    training_years: int = TRAINING_YEARS
    refit_folder: str = ""
    seasonal: bool = False
    season: str = ""
    merge_with: Path | None = None
    own_levels: bool = False
    split: bool = True
    memory: str = ""
    briefing: str = ""
    briefing_url: str = ""
    briefing_timezone: str = ""
    locations: tuple[str, ...] = ()  # these three stand in for a model
    location_set: str = ""
    sample: tuple[Path, ...] = ()

    @property
    def command(self) -> str:
        """What FEWS starts, in words."""
        return " ".join([self.executable, *self.arguments]) + (", from the bundle" if self.bundle else "")

    @property
    def memory_folder(self) -> str:
        """Like the next two, on the server, or else counted from a module's work folder."""
        return _tidied(self.memory)

    @property
    def refit_model(self) -> str:
        """Outside the data set, which FEWS overwrites."""
        return f"{_tidied(self.refit_folder) or self._kept('refitted')}/model.zip"

    @property
    def briefing_page(self) -> str:
        """The page that each forecast run replaces."""
        return _tidied(self.briefing) or f"{self._kept('pages')}/briefing.html"

    @property
    def monitor_folder(self) -> str:
        """Beside the briefing."""
        return f"{self.briefing_page.rpartition('/')[0] or '..'}/monitor"

    def _kept(self, name: str) -> str:
        """A memory that was placed is one that all servers reach, and so must they the rest."""
        return f"{self.memory_folder if self.memory not in ('', OWN_MEMORY) else '..'}/{name}"


def _tidied(path: str) -> str:
    return forward_slashes(path).rstrip("/").replace("%REGION_HOME%", "$REGION_HOME$")


def fault_of(text: str) -> str:
    """Why FEWS cannot hold a text as an id; empty if it can."""
    return next((fault for pattern, fault in _FAULTS.items() if re.search(pattern, text)), "")


def check_id(kind: str, text: str) -> None:
    """Refuse an id that would not reach FEWS as it is."""
    signs = " ".join(sign for sign in _FORBIDDEN.get(kind, "") if sign in text)
    if fault := fault_of(text) or (signs and f"FEWS does not start with {signs} in such an id"):
        remedy = "in the data" if kind == "location" else "in the options or the config"
        raise RiverbandError(f"the {kind} {text!r} cannot be used in FEWS: {fault}. Rename it {remedy}")


def check_length(what: str, texts: tuple[str, ...], most: int) -> None:
    """Refuse ids that FEWS stores in one field, which they would overflow."""
    if sum(map(len, texts)) > most:
        raise RiverbandError(
            f"the {what} {' and '.join(map(repr, texts))} cannot be used in FEWS: it allows {most} characters for "
            "them together. Shorten them in the config"
        )


def slug(name: str) -> str:
    """A part of an id or event code for a user's name. It depends on that name alone, so actions stay bound to it."""
    plain = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_")[:24]
    return name if plain == name else f"{plain}_{zlib.crc32(name.encode()):08x}"
