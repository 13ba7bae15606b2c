"""Proves lower bounds on λ, which is NP-hard to compute, and finds DN-graphs from the proofs.

The λ of a vertex set is the least number of common neighbours, within it, of any edge that it
induces. An edge's λ is the greatest of any set that holds it. So each such set is a *witness* to a
lower bound.
"""
