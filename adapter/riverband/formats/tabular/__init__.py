"""From a sheet to series: the role of each column, then the rows. With the readers of each kind of file of tables."""

__all__: list[str] = []
