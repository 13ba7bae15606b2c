"""Edge files and standard input."""

from nucleid.connectors.files.sources import FileSource, StdinSource

__all__ = ["FileSource", "StdinSource"]
