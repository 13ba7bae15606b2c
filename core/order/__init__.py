"""Keeps the numbers exact as edges come and go, by repairing only what a change touches.

One method serves core, truss and nucleus. It numbers *items*, which are cliques of r vertices, by
the *groups* that hold them, which are cliques of r + 1:

    r   number    item       group
    1   core      vertex     edge
    2   truss     edge       triangle
    3   nucleus   triangle   4-clique

Items stand in a sequence sorted by their number κ, which is also called their *level*. A group's
*owner* is its earliest member, and the group's level is its owner's. Every κ is exact when no item
owns more than κ groups (κ is not too low) and every item has κ groups at its own level (κ is not
too high). `peel` finds such a sequence from nothing; after a change, `settle` restores the second
condition and `promote` the first. Start reading at `maintainer`.
"""
