"""The program around the library: its command line, settings, ingest loop, HTTP API and metrics."""
