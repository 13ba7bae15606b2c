"""Everything that touches the outside world, so that `core` need not: event formats, files, Kafka,
Spark, checkpoints and snapshots.
"""
