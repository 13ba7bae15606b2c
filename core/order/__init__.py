"""One order-based maintainer for core, truss and nucleus numbers.

Call r-cliques *items* and the (r+1)-cliques that hold them *groups*. Items stand in a sequence
sorted by their number κ. A group's *owner* is its earliest member, and its *level* is its owner's
κ. Every κ is exact when no item owns more than κ groups (κ is not too low) and every item has κ
groups at its own level (κ is not too high). `peel` finds such a sequence from nothing; after a
change, `settle` restores the second condition and `promote` the first.
"""
