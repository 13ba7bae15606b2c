"""Writes snapshots, publishes each in one step, finds them and prunes them."""
