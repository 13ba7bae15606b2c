"""From a sample of records to a `Mapping`, or to a question. Start at `roles` and `objects`."""
