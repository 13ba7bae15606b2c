"""Other notions of a dense group: levels, densest subgraphs, cliques and the cohesion plot."""
