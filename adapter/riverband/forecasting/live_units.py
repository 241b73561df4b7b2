"""Units and levels that a live forecast needs, where its model does not state them."""

import numpy as np
from msgspec import structs

from riverband.config.settings import Settings
from riverband.config.tables import rating_of
from riverband.data.keys import stated_units
from riverband.data.merging import issue_time_of
from riverband.forecasting.location import LiveInputs, LocationOutput
from riverband.model.location import LocationModel
from riverband.notes import Event, NoteSink, abbreviate
from riverband.units import factor, is_stated


def with_levels(settings: Settings, fitted: Settings, levels: dict[str, float]) -> Settings:
    """The settings with the manifest's numbers for Q90 and the like, so that a damaged entry still alerts."""
    same = {
        name: at
        for name, at in levels.items()
        if name in fitted.thresholds and settings.thresholds.get(name) == fitted.thresholds[name]
    }
    return structs.replace(settings, thresholds=settings.thresholds | same)


def in_live_units(model: LocationModel, live: LiveInputs, settings: Settings, notify: NoteSink) -> LocationModel:
    """A model of tables has no units. It takes the config's or the forecast's, so that the inputs at least agree."""
    stated = {one.header.units for one in (*live.forecasts, *live.readings) if is_stated(one.header.units)}
    units = settings.units or min(stated, default="")
    if not settings.units and any(factor(other, units) != 1 for other in stated):
        dated = [one for one in live.forecasts if (issue_time_of(one) or 0) <= live.time0]
        units = stated_units(
            [*sorted(dated, key=lambda one: -(issue_time_of(one) or 0)), *live.forecasts, *live.readings]
        )
        text = (
            f"the inputs are in {abbreviate(sorted(stated))}, and the model "
            f"states no units; it is taken to be in {units}"
        )
        notify(Event.AMBIGUOUS_INPUT, f"{text}; name them under 'units' in the config")
    elif units:
        notify(Event.UNITS, f"the model's units are not stated, and are taken to be {units}")
    origin = structs.replace(model.metadata.origin, units=units)
    return model._replace(metadata=structs.replace(model.metadata, origin=origin))


def warn_of_mixed_units(live: LiveInputs, settings: Settings, taken: str, notify: NoteSink) -> None:
    """With neither a model nor `units`, a threshold that is a number could be meant in the units of either input."""
    others = {one.header.units for one in live.readings if factor(one.header.units, taken) not in (None, 1)}
    if others and any(isinstance(level, float | int) for level in settings.thresholds.values()):
        text = f"the thresholds are taken to be in {taken}, but the readings are in {abbreviate(sorted(others))}"
        notify(Event.AMBIGUOUS_INPUT, f"{text}. Name the thresholds' units under 'units' in the config")


def with_stages(result: LocationOutput, settings: Settings, units: str | None, notify: NoteSink) -> LocationOutput:
    if settings.rating is None:
        return result
    rating, to_model = rating_of(settings, units or ""), factor(result.header.units, units or "")
    stages = np.full_like(result.products.quantiles, np.nan)
    if rating is None or to_model is None or units is None:
        notify(Event.UNITS_DIFFER, "no stages, because the rating may be in other units")
    else:
        stages = rating.stage(result.products.quantiles * to_model)
        if (stages > rating.stages[-1]).any():
            notify(Event.BEYOND_RATING, f"stages above {rating.stages[-1]:g} continue the rating's last segment")
    return result._replace(products=structs.replace(result.products, stages=stages))
