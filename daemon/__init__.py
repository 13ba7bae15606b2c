"""The process: command line, settings, the loop, HTTP and metrics."""
