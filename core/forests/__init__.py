"""Nuclei: which cliques each one holds, how they nest, and how large they are."""
