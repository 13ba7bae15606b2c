"""Stores a changing graph with its triangles, in flat arrays that compiled code can edit.

It knows nothing of core, truss or nucleus numbers. Start at `layer`.
"""
