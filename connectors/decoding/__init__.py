"""From the bytes of a record, or the cells of a row, to events."""
