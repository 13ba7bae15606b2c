"""Answers questions from published snapshots, and exports their tables."""
