"""`nucleid demo`."""

import click


@click.command()
def demo() -> None:
    """Run the daemon on a built-in social feed."""
