"""What there is to say and to write when forecasts are absent."""

from collections.abc import Iterable

import numpy as np
from msgspec import structs

from riverband.data.merging import epoch_times, issue_time_of
from riverband.data.records import usual_step
from riverband.model.location import LocationModel
from riverband.notes import Event, Note, abbreviate
from riverband.series import Series
from riverband_models.durations import DAY, HOUR

# The more telling a cause, the earlier.
_CAUSES = (
    Event.BAD_SERIES, Event.MISSING_INPUT, Event.PREDICTION_FAILED, Event.IMPLAUSIBLE_VALUE, Event.AMBIGUOUS_INPUT,
    Event.MISSING_SYSTEM, Event.NO_FORECAST, Event.MISSING_STEPS,
)  # fmt: skip
_MOST_CAUSES = 4
_LONGEST_HORIZON = 15 * DAY


def why_nothing(notes: Iterable[Note], hint: str) -> str:
    """The error of a run in which no location has a value: each cause once, with its locations."""
    places: dict[str, list[str]] = {}
    for note in sorted((one for one in notes if one.event in _CAUSES), key=lambda one: _CAUSES.index(one.event)):
        text = note.text.removesuffix("; the output is missing, which is no all-clear")
        places.setdefault(text, []).extend(filter(None, [note.location]))
    causes = [f"{abbreviate(names, 3)}: {text}" if names else text for text, names in places.items()]
    more = f"and {len(causes) - _MOST_CAUSES} more causes" if len(causes) > _MOST_CAUSES else ""
    return "; ".join(filter(None, ["there is no usable forecast at all", *causes[:_MOST_CAUSES], more, hint]))


def on_usual_steps(model: LocationModel, time0: int, *examples: Iterable[Series]) -> LocationModel:
    """The prior, with the steps of the latest forecast among the first `examples` that have one.

    The prior knows no steps of its own, and a host imports a status only on the steps of its series.
    """
    for series in examples:
        if held := [one for one in series if len(one.times)]:
            latest = max(held, key=lambda one: ((issue := issue_time_of(one) or 0) <= time0, issue))
            times, issue = epoch_times(latest), issue_time_of(latest) or 0
            step = latest.header.step or round((usual_step(np.append(issue, times)) or 24) * HOUR)
            start = time0 if latest.header.issue_time is None and times[-1] > time0 else issue
            horizon = min(max(int(times[-1]) - start, step), _LONGEST_HORIZON)
            site = structs.replace(model.metadata.site, forecast_step=step / HOUR)
            leads, phase = np.array([horizon / HOUR]), int(times[-1] % step)
            return model._replace(metadata=structs.replace(model.metadata, site=site, leads=leads, phase=phase))
    return model
