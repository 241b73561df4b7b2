"""The prior: the network's weights as they were trained on many rivers, and a sample of the cases that taught them."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from riverband_models.arrays import FitError
from riverband_models.postprocessors.auto.features import Features
from riverband_models.postprocessors.auto.network import Weights, extended

SHIPPED = Path(__file__).with_name("prior.npz")
LONGEST_LEAD = 336.0  # hours that it was trained on
# Design 1 is that of model format 2. It has fewer features, and was trained to work with the floors.
DESIGN = 2
_KEPT = Features._fields[:4]  # of the sample; without their anchor and unit, the cases say nothing of any river's flow


class Prior(NamedTuple):
    """The network's weights, for today's features."""

    weights: Weights
    needs_floors: bool


def load_prior(name: str | None = None) -> Prior:
    """The prior in a file, by default the one that comes with riverband. Raises `FitError` for an unusable file."""
    path = Path(name) if name else SHIPPED
    with _refusing(path):
        return _weights(path, path.stat().st_mtime_ns)


def load_sample(name: str | None = None) -> Features:
    """The cases on which a fit is held to the prior's answers."""
    path = Path(name) if name else SHIPPED
    with _refusing(path), np.load(path, allow_pickle=False) as file:
        signals, changes, sizes, members = (file[key].astype(np.float32) for key in _KEPT)
        ones = np.ones(len(signals), np.float32)
        return Features(signals, changes, sizes, members, 0 * ones, ones).extended()


def save_prior(path: Path, weights: Weights, sample: Features) -> None:
    """Write a prior in half precision, as a model file holds its weights."""
    arrays: dict[str, Any] = {f"weights{place}": one.astype(np.float16) for place, one in enumerate(weights)}
    arrays |= {key: getattr(sample, key).astype(np.float16) for key in _KEPT}
    with path.open("wb") as stream:
        np.savez(stream, design=DESIGN, **arrays)


@lru_cache(maxsize=4)
def _weights(path: Path, _changed: int) -> Prior:
    with np.load(path, allow_pickle=False) as file:
        if (design := int(file["design"])) not in range(1, DESIGN + 1):
            raise ValueError(f"it is of design {design}, and this riverband reads up to design {DESIGN}")
        weights = tuple(file[f"weights{place}"] for place in range(sum(key.startswith("weights") for key in file)))
    if not weights or not all(np.isfinite(one).all() for one in weights):
        raise ValueError("its weights are not all numbers")
    return Prior(extended(weights), needs_floors=design == 1)


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FitError(f"{path}: the prior cannot be read: {error.strerror}; name its file under 'prior'") from None
    except (ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile) as error:
        raise FitError(f"{path}: is no prior that this riverband can use ({error}); `make prior` builds one") from None
