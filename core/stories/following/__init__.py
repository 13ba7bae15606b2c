"""Finds a window's stories, whatever their kind, and gives them ids and events."""
