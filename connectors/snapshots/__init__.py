"""Snapshots: immutable folders of Parquet tables."""
