"""Charts of the frames that the other functions return."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import pandas as pd

from riverband.api.arguments import Data, Time, to_series, to_time, warn
from riverband.errors import RiverbandError
from riverband.notes import abbreviate
from riverband.times import to_epoch

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_forecast(
    quantiles: pd.DataFrame,
    observed: Data | None = None,
    forecasts: Data | None = None,
    *,
    location: str | None = None,
    issue_time: Time | None = None,
    thresholds: Mapping[str, float] | None = None,
    units: str = "",
) -> "Figure":
    """The fan chart of one issue, with a panel for each location, or for each method.

    Args:
        quantiles: A quantile table, as `Model.apply` and `replay` return it.
        observed: The gauge readings, as a frame or a file name.
        forecasts: The raw forecasts, as a frame or a file name.
        location: The one location to draw. By default up to 12 are drawn.
        issue_time: Draw the last issue at or before this time. By default, the last of all.
        thresholds: Warning levels by name, in the units of the quantiles.
        units: The units of the quantiles. By default, those of the forecasts or readings.

    Returns:
        A matplotlib figure.

    Raises:
        RiverbandError: If the frame is no quantile table, or lacks the location or the issue.

    Example:
        >>> import riverband
        >>> days = pd.date_range("2020-01-01", periods=3, tz="UTC")
        >>> times = {"issue_time": days[0], "valid_time": days[1:]}
        >>> table = pd.DataFrame({"location": "A", **times, "Q10": [4, 5], "Q50": [5, 7], "Q90": [7, 11]})
        >>> len(riverband.plot_forecast(table, thresholds={"high": 10}).axes)
        1
    """
    from riverband.report.fan import fan_figure
    from riverband.report.frame_charts import FanRequest, fans_of

    time = to_time(issue_time, "issue_time")
    request = FanRequest(location, None if time is None else to_epoch(time), dict(thresholds or {}), units)
    given = to_series(observed, "observed"), to_series(forecasts, "forecasts")
    return fan_figure(fans_of(quantiles, *given, request, lambda _, text: warn(text)))


def plot_scores(
    scores: pd.DataFrame, metric: str = "crps_skill_raw", *, subset: str = "all", location: str | None = None
) -> "Figure":
    """One score against the lead, with a line for each method and a panel for each location.

    Args:
        scores: A table of scores, as `verify` returns it.
        metric: The score to draw.
        subset: The cases: "all", or "high" for high flows.
        location: The one location to draw. Of more than 12, the median and the middle half are drawn.

    Returns:
        A matplotlib figure.

    Raises:
        RiverbandError: If the frame has no such score.

    Example:
        >>> import riverband
        >>> keys = {"location": "A", "lead_hours": [24, 48], "method": "auto", "subset": "all", "metric": "crps"}
        >>> scores = pd.DataFrame(keys | {"value": [2.0, 3.0], "lower": None, "upper": None, "cases": 100})
        >>> riverband.plot_scores(scores, "crps").axes[0].lines[0].get_ydata().tolist()
        [2.0, 3.0]
    """
    from riverband.evaluation.scores.tables import Score
    from riverband.report.frame_charts import scores_figure

    if lacking := [name for name in Score._fields if name not in scores]:
        raise RiverbandError(f"scores: the frame lacks the columns {abbreviate(lacking)}; pass what verify returns")
    for column, wanted in (("location", location), ("subset", subset), ("metric", metric)):
        if wanted is not None:
            names = scores[column].astype(str)
            if not (names == wanted).any():
                raise RiverbandError(f"scores: no {column} {wanted!r}; the frame has {abbreviate(names.unique(), 12)}")
            scores = scores[names == wanted]
    return scores_figure(scores, metric if subset == "all" else f"{metric}, subset {subset}")
