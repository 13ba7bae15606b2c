"""Reads topics as one stream, from a position that a checkpoint can hold."""
