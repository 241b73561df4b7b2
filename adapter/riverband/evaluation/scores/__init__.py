"""From one location's cases to its scores and flood counts, for `replay`, `verify` and the monitor alike."""
