"""Reads files and pipes in batches, and resumes them. Start at `sources`."""
