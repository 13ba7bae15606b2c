"""The outside world: event formats, files, Kafka, checkpoints and snapshots."""
