"""Vertex sets that prove a lower bound on λ, and the DN-graphs that grow from them."""
