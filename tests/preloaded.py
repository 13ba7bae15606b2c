"""What `tests.forked` has in memory before it forks."""

import gc
from importlib import import_module

from nucleid.daemon.building.warm_up import warm_everything

for module in ("cli", "commands.assembly", "api.app", "api.server", "batch.decompose"):
    import_module(f"nucleid.daemon.{module}")
import_module("nucleid.connectors.kafka.reading.source")
warm_everything()
gc.freeze()
