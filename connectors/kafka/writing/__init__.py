"""Delivers events and results to a topic."""
