"""Edge files and standard input."""
