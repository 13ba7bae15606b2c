"""Reads events from edge files and standard input, working out their format from their content.

Start at `sources`. Text goes through `text_reader`, which asks `layout` what the format is and
hands the lines to one of `parsers`. Parquet goes through `parquet_reader`.
"""

from nucleid.connectors.files.sources import FileSource, StdinSource

__all__ = ["FileSource", "StdinSource"]
