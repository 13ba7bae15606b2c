"""The one path from a graph to a published snapshot, for the daemon and the batch commands."""
