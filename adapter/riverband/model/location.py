"""One location's model, and its form in the model file: a JSON description followed by raw arrays."""

import math
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

import msgspec
import numpy as np
from msgspec import Struct

from riverband.data.keys import Origin
from riverband.data.plausibility import ObservedRange
from riverband.model.thresholds import Statistics
from riverband_models.arrays import Floats, Ints
from riverband_models.cases import Site
from riverband_models.postprocessors import METHODS, classes
from riverband_models.postprocessors.base import Fitted

if TYPE_CHECKING:
    from riverband_models.postprocessors.auto.neighbours import Neighbour

_DTYPES = {
    np.dtype(name).str: np.dtype(name)
    for name in ("<f2", "<f4", "<f8", "i1", "<i2", "<i4", "<i8", "u1", "<u2", "<u4", "?")
}
_ALIGNMENT = 8
FORMAT = 2


class FitMetadata(Struct, frozen=True, kw_only=True):
    """What is known of a fit, whatever its method."""

    method: str
    site: Site
    origin: Origin
    leads: Floats  # hours
    counts: Ints  # cases a lead
    first: int  # the earliest and latest valid time fitted, in seconds since 1970
    last: int
    phase: int  # seconds by which valid times follow a whole number of forecast steps
    delay: float  # hours
    bounds: ObservedRange  # of the readings
    forecast_range: tuple[float, float]
    statistics: Statistics
    lead_correlation: Floats  # of the errors' normal scores, between the `correlated_leads`
    remarks: tuple[str, ...]
    correlated_leads: Floats | None = None  # default: all fitted leads
    usual_ratio: float | None = None  # of the forecasts to the readings
    format_version: int = 1  # of this entry; an update leaves those of other locations as they are

    @property
    def from_prior(self) -> bool:
        """Whether there was no pair to fit on. `site`, `leads` and the times are then only placeholders."""
        return not self.counts.any()


class LocationModel(NamedTuple):
    """All that is needed to forecast one location."""

    metadata: FitMetadata
    fitted: Fitted

    @property
    def neighbours(self) -> tuple["Neighbour", ...]:
        """The gauges and further series that the method has found to foretell the river."""
        stage = getattr(self.fitted, "neighbours", None)
        return stage.members if stage else ()


class _Stored(Struct):
    facts: msgspec.Raw
    fitted: msgspec.Raw


def encode(model: LocationModel) -> bytes:
    """Eight bytes that give the length of a JSON text, that text, and the arrays that it points into."""
    data = bytearray()

    def store(value: Any) -> Any:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.str not in _DTYPES:
            raise TypeError(f"a model holds plain arrays only, not {value!r:.40}")
        data.extend(bytes(-len(data) % _ALIGNMENT))
        place = [value.dtype.str, len(data), *value.shape]
        data.extend(value.tobytes())
        return place

    text = msgspec.json.encode({"facts": model.metadata, "fitted": model.fitted}, enc_hook=store)
    text += b" " * (-len(text) % _ALIGNMENT)
    return len(text).to_bytes(8, "little") + text + data


def decode(blob: bytes) -> LocationModel:
    """The inverse of `encode`. Raises `ValueError` for anything else."""
    start = 8 + int.from_bytes(blob[:8], "little")

    def load(_: type, place: Any) -> Any:
        try:
            dtype, offset, *shape = place
            if offset < 0 or min(shape, default=0) < 0:
                raise ValueError
            return np.frombuffer(blob, _DTYPES[dtype], math.prod(shape), start + offset).reshape(shape)
        except (KeyError, TypeError, ValueError, OverflowError):
            raise ValueError("an array lies outside its entry") from None

    try:
        stored = msgspec.json.decode(blob[8:start], type=_Stored)
        facts = msgspec.json.decode(stored.facts, type=FitMetadata, dec_hook=load)
        return LocationModel(
            facts,
            msgspec.json.decode(stored.fitted, type=_fitted_class(facts.method, facts.format_version), dec_hook=load),
        )
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(str(error)) from None


@cache
def _fitted_class(method: str, format_version: int) -> type[Any]:
    if (method, format_version) == ("auto", 1):
        from riverband_models.postprocessors.auto.format1.model import FittedAutoFormat1

        return FittedAutoFormat1
    if method not in METHODS:
        raise ValueError(f"its method {method!r} is not known to this version of riverband")
    return classes(method)[1]
