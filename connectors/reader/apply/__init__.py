"""From a `Mapping` and records to events. Start at `mapped`, and for JSON at `objects`."""
