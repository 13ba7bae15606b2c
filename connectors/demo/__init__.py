"""A made-up social feed, so that the daemon can be tried with no data."""
