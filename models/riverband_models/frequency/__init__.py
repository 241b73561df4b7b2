"""Flood frequency: distributions of maxima, the seasonal update and regional bounds.

The names are imported on first use, so that a forecast which only needs `Gev` pays for no more.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from riverband_models.frequency.bootstrap import return_levels
    from riverband_models.frequency.bounded import join_bound
    from riverband_models.frequency.distributions import Gev, fit_gev, fit_gumbel
    from riverband_models.frequency.homogeneity import discordancy, heterogeneity
    from riverband_models.frequency.maxima import AnnualMaxima, annual_maxima
    from riverband_models.frequency.persistence import hurst
    from riverband_models.frequency.region import Envelope, effective_years, fit_envelope
    from riverband_models.frequency.update import fit_seasonal_update

_HOMES = {
    "AnnualMaxima": "maxima",
    "Envelope": "region",
    "Gev": "distributions",
    "annual_maxima": "maxima",
    "discordancy": "homogeneity",
    "effective_years": "region",
    "fit_envelope": "region",
    "fit_gev": "distributions",
    "fit_gumbel": "distributions",
    "fit_seasonal_update": "update",
    "heterogeneity": "homogeneity",
    "hurst": "persistence",
    "join_bound": "bounded",
    "return_levels": "bootstrap",
}

__all__ = [
    "AnnualMaxima", "Envelope", "Gev", "annual_maxima", "discordancy", "effective_years", "fit_envelope", "fit_gev",
    "fit_gumbel", "fit_seasonal_update", "heterogeneity", "hurst", "join_bound", "return_levels",
]  # fmt: skip


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
