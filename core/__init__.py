"""Graphs and algorithms. No I/O, clock, thread or logging."""
