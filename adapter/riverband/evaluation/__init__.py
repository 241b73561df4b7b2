"""Judging forecasts: replay, verify, the monitor, the review of a refit, the crash test and the comparison of tails."""

__all__: list[str] = []
