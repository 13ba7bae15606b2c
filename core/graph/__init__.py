"""A changing graph with its triangles, in flat arrays."""
