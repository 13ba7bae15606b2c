"""Decides from a sample what each column of a table holds, or asks.

A header's names give a first guess. `roles.judge` weighs it against what the columns hold, and is
the one place that does so, for text, JSON, Parquet and every other kind of table.
"""
