"""Stories of plain edges: the dense groups of the graph itself."""
