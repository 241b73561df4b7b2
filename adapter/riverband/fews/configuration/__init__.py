"""`init-fews`: `planning` makes a `plan` for a model or for new locations, and `folder` spells it as files."""
