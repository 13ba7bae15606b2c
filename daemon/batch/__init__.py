"""Work on one whole graph, with no stream: decomposing a file, and verifying a snapshot."""
