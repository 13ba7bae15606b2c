"""Turning a frozen graph, and what is computed from it, into the tables of a snapshot."""
