"""From a stream of events to numbers that can be read while the next batch runs."""
