"""How a text is cut into records: its format, delimiter and header. Start at `settling`."""
