"""The actions of the window, and the pairs of actors that they make.

An *action* is an actor, an item and a time. Two actors *share* an item while the window has an
action of each on it, at most `within` apart. An item is *viral* while more than `most_actors` acted
on it in one such interval, and is then shared by nobody.

    cells      how actions are held, so that a change touches only those near it in time
    pairing    who has begun or ceased to share an item
    store      the Python side: names, room, and copies
    state      actions at rest, as checkpoints and snapshots see them
    signals    the actions that a post stands for
"""
