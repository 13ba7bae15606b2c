"""Analyses of a graph that no longer changes."""
