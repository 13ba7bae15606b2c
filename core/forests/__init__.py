"""Finds the dense groups that the numbers imply, which are called nuclei.

Nuclei nest inside one another, and so form a forest. Start at `forest`.
"""
