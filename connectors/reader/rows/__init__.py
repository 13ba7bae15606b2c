"""Containers and framing: from bytes to whole records, with no thought of what they mean."""
