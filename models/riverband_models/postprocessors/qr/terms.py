"""What the names of predictors mean at a location, and which of them its data can give."""

import re
from collections.abc import Sequence

import numpy as np

from riverband_models.arrays import Bools, FitError, Floats
from riverband_models.cases import LAST_READING, Cases, Predictor, Site
from riverband_models.durations import LOOKBACK_HOURS
from riverband_models.postprocessors.base import MIN_CASES
from riverband_models.postprocessors.qr.model import ERROR, FORECAST, Term

PAPER = (FORECAST, "err24", "err48", "rr24", "rr48")  # in the order of the paper's table 1
COMBINATION_30 = PAPER[1:]

_WINDOW = re.compile(r"(rr|err|.+_rr)([0-9]+(?:\.[0-9]+)?)")


def window(name: str) -> tuple[str, float]:
    """The kind and the hours of a name such as `rr24`, `err12` or `upstream_rr6`; any other name has no hours."""
    match = _WINDOW.fullmatch(name)
    return (match[1], float(match[2])) if match else (name, 0.0)


def term(name: str, site: Site) -> Term | None:
    """The term of this name, if there is one."""
    kind, hours = window(name)
    if name == FORECAST:
        return Term(name)
    if kind == "rr":
        return Term(name, (LAST_READING, Predictor("reading", hours)))
    if kind == "err" and site.simulated:
        # A simulation stands for a forecast issued a day ahead, so the newest error that it offers is err24.
        ago = max(hours - 24, 0.0)
        return Term(name, (Predictor("reading", ago), Predictor("hindcast", ago)))
    if kind == "err":
        return Term(name, (LAST_READING, Predictor("earlier", hours)))
    if name in site.inputs:
        return Term(name, (Predictor("input", 0.0, name),))
    if (series := kind.removesuffix("_rr")) in site.inputs and 0 < hours <= LOOKBACK_HOURS:
        return Term(name, (Predictor("input", 0.0, series), Predictor("input", hours, series)))
    return None


def resolve(names: Sequence[str], site: Site) -> list[Term]:
    """The terms of these names, or `FitError`."""
    terms = []
    for name in names:
        found = term(name, site)
        if found is None:
            inputs = ", ".join(site.inputs) or "this location has none"
            raise FitError(
                f"the predictor {name!r} is unknown; use fcst, a rise such as rr24, an error such as err24, or a "
                f"further input series ({inputs}), alone or as NAME_rr24 for its rise"
            )
        if name in site.inputs and (name == ERROR or not is_input(found)):
            raise FitError(f"the input series {name!r} has a name that quantile regression reserves; rename it")
        terms.append(found)
    return terms


def is_input(term: Term) -> bool:
    """Whether the term comes from a further input series."""
    return any(part.kind == "input" for part in term.parts)


def complete(columns: dict[str, Floats], names: Sequence[str]) -> Bools:
    """The rows that have all of these terms."""
    return np.asarray(np.isfinite([columns[name] for name in (FORECAST, *names)]).all(axis=0))


def scarcest(columns: dict[str, Floats], names: Sequence[str]) -> str:
    """The term that the fewest rows have; of equals, the last."""
    return min(reversed(names), key=lambda name: np.count_nonzero(np.isfinite(columns[name])))


def available(
    terms: Sequence[Term], columns: dict[str, Floats], cases: Cases, *, demanded: bool
) -> tuple[list[Term], list[str]]:
    """The terms that can be fitted together, and a remark on each of the others. Losing a `demanded` one is an error.

    A default term must also be there for half the cases that have a reading, or most forecasts would be degraded.
    """
    kept, remarks = {term.name: term for term in terms}, []
    lead = np.unique(cases.lead, return_inverse=True)[1]
    usual = 0 if demanded else np.count_nonzero(np.isfinite(cases.column(LAST_READING))) / 2
    while kept:
        name = scarcest(columns, list(kept))
        count = np.count_nonzero(np.isfinite(columns[name]))
        together = np.bincount(lead, complete(columns, list(kept))).max()
        if count >= usual and together >= MIN_CASES:
            break
        if count >= usual and np.bincount(lead, np.isfinite(columns[name])).max() >= MIN_CASES:
            reason = f"no lead has {MIN_CASES} cases with it and the other predictors together"
        else:
            reason = f"{f'only {count}' if count else 'none'} of the {len(cases)} cases can give it"
            reason += f", since {_need(kept[name], cases.site)}"
        if demanded:
            raise FitError(f"the predictor {name} cannot be fitted: {reason}; take it out of qr.predictors")
        remarks.append(f"the predictor {name} is left out: {reason}")
        del kept[name]
    return list(kept.values()), remarks


def _need(term: Term, site: Site) -> str:
    last = term.parts[-1]
    if last.kind == "earlier":
        return f"it needs a reading at issue time and a forecast for that time issued about {last.hours:g} h before"
    if last.kind == "hindcast":
        when = f"{last.hours:g} h before the issue time" if last.hours else "at issue time"
        return f"it needs a reading and a simulated value {when}"
    series, step = (f"values of {last.name}", site.inputs[last.name]) if last.name else ("readings", site.reading_step)
    if 0 < last.hours < step:
        return f"{series} come only every {step:g} h"
    return f"it needs {series} at issue time" + (f" and {last.hours:g} h before" if last.hours else "")


def fallbacks(terms: Sequence[Term], site: Site) -> list[tuple[str, ...]]:
    """Ever simpler sets of terms, for when an input series, a day of history, earlier forecasts or the gauge are gone.

    A set without a recent error has the forecast instead, as the only other thing that can show a bias.
    """
    names = [term.name for term in terms]
    own = [term.name for term in terms if not is_input(term)]
    rises, errors = (sorted((name for name in own if window(name)[0] == kind), key=window) for kind in ("rr", "err"))
    newest = [name for name in own if name not in rises[1:] + errors[1:]]
    at_once = [name for name in newest if name not in rises] if site.simulated else []
    sets: list[tuple[str, ...]] = []
    for chosen in own, newest, at_once, rises, []:
        if not set(chosen) & set(errors):
            chosen = [FORECAST, *(name for name in chosen if name != FORECAST)]
        sets.append(tuple(chosen))
    # A set is of use only if some loss of data leaves it complete and none of those before it.
    useful: list[tuple[str, ...]] = [tuple(names)]
    for simpler in sorted(sets, key=lambda each: each == (FORECAST,)):
        if not any(set(earlier) <= {FORECAST, *simpler} for earlier in useful):
            useful.append(simpler)
    return useful[1:]
