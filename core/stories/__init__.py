"""From dense groups to stories that keep their ids from one snapshot to the next."""
