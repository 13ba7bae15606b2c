"""Reads events from files and standard input, working out their format from their content.

Start at `sources`. `parts` finds the files, and `part_reader` opens each. Parquet and Arrow go to
`table_reader`. Everything else becomes lines for `text_reader`, which asks `text_tables` how they
are to be read and hands them to a parser. `inference` decides what the columns of any table hold.
"""

from nucleid.connectors.files.sources import FileSource, StdinSource

__all__ = ["FileSource", "StdinSource"]
