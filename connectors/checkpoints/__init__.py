"""Saving the daemon's state with its place in the stream, so that a restart goes on from both."""
