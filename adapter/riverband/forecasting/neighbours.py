"""The neighbours' series in a live forecast. Whatever is wrong with one costs that neighbour, and nothing else."""

from collections.abc import Mapping
from functools import cache

from riverband.data.clocks import shifted
from riverband.data.keys import InputOrigin, as_known, by_key, with_units
from riverband.data.location_ids import LocationIds
from riverband.data.merging import issue_time_of
from riverband.data.neighbours import as_track
from riverband.data.records import NO_READINGS, Observations
from riverband.errors import RiverbandError
from riverband.forecasting.systems import recent
from riverband.model.location import FitMetadata
from riverband.series import Series
from riverband_models.durations import LOOKBACK

Located = Mapping[str, list[Series]]


class LiveNeighbours:
    """A run's series by location. A gauge that serves several locations is arranged once."""

    def __init__(self, ids: LocationIds, forecasts: Located, readings: Located, further: Located) -> None:
        self._ids, self._further, self._located = ids, further, {"forecast": forecasts, "observed": readings}
        self._track = cache(self._arranged)

    def of(self, metadata: FitMetadata | None, time0: int) -> dict[str, Observations]:
        """The series that a fit found for itself, by name."""
        if not metadata:
            return {}
        site, origins = metadata.site, metadata.origin.inputs
        return {name: self._track(origins[name], time0, site.simulated) for name in site.neighbours}

    def _arranged(self, origin: InputOrigin, time0: int, simulated: bool) -> Observations:
        role, fitted = "forecast" if origin.modelled else "observed", origin.identity
        settings = self._ids.config.settings(origin.location)
        selector = getattr(settings, role)
        series = as_known(self._located[role].get(self._ids.source(origin.location, role) or "", []), [fitted])
        series = [one for one in series if not fitted.parameter or one.header.parameter in ("", fitted.parameter)]
        if fitted.parameter and not series:  # an export's readings of a parameter that no location is fitted on
            series = [one for one in self._further.get(origin.location, ()) if one.header.parameter == fitted.parameter]
        kinds = by_key([one for one in series if selector.matches(one.header)], modules=False)
        same = [each for key, each in kinds.items() if len(kinds) == 1 or key.same_qualifiers_and_ensemble(fitted)]
        series = shifted(with_units(same[0], settings.units), selector) if len(same) == 1 else []
        if origin.modelled and not simulated:
            series = [one for one in series if time0 - LOOKBACK <= (issue_time_of(one) or 0) <= time0]
        else:
            series = recent(series, time0 - LOOKBACK, time0)
        try:
            return as_track(series, origin, simulated=simulated)
        except RiverbandError:
            return NO_READINGS
