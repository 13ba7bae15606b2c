"""Kafka as a source of events and as a sink for output."""
