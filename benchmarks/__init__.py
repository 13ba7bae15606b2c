"""Benchmarks. Each checks the answers that it times. Run them with `make bench`."""
