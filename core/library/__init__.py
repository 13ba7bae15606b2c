"""The parts of the public library: reading a user's graph, naming its vertices, and the methods
that `Engine` inherits.
"""
