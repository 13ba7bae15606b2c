"""Reads records in Confluent's wire format, whose schemas are kept in a Schema Registry."""
