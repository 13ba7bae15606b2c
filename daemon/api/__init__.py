"""The HTTP API, through which other programs read the live numbers and the snapshots.

Start at `app`. Each file of `routes` serves one topic.
"""
