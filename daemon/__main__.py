"""Lets `python -m nucleid.daemon` stand in for the `nucleid` command."""

from nucleid.daemon.cli import main

main()
