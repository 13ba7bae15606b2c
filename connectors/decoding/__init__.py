"""Turns the bytes of a record, or the cells of a row, into events.

Files and Kafka both come through here, so an event means the same wherever it was read.
"""
