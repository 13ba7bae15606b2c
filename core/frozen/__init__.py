"""A graph that no longer changes, with its numbers. Every analysis starts from one."""
