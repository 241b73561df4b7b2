"""From a table as people save it to a sheet of named columns, and what the text of one name or cell means."""

__all__: list[str] = []
