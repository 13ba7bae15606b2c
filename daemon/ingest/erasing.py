"""Erases removals from a stored snapshot: by rewriting it if that can be done, or else whole."""

import logging

from nucleid.connectors.analyses.rewriting import can_be_searched, facts_after, tables_after
from nucleid.connectors.snapshots import NotFoundError, UnreadableError
from nucleid.connectors.snapshots.queries.erasure import Erasure, milestone_of
from nucleid.connectors.snapshots.queries.files import is_lasting
from nucleid.connectors.snapshots.store.own_store import OwnStore
from nucleid.core.base.removals import Milestone, Removals

log = logging.getLogger(__name__)


def erase_from(
    store: OwnStore, id: int, removals: Removals, since: Milestone, is_newest: bool
) -> None:
    """An OSError means that it must be tried again. The newest snapshot is never deleted."""
    try:
        snapshot = store.get(id)
    except (NotFoundError, UnreadableError):
        return  # It was pruned meanwhile, or goes with the other damaged manifests.
    manifest, cause = snapshot.manifest, "it was made without --erase-within"
    erasure = Erasure(removals.since(since, milestone_of(manifest)), snapshot)
    try:
        if can_be_searched(manifest, erasure):
            tables = tables_after(snapshot, erasure) if erasure else {}
            # A mute stays until this round, so later snapshots have it too.
            facts = facts_after(manifest, Erasure(removals.since(since)))
            if tables or facts != manifest.analyses:
                store.revise(manifest, tables, facts)
            return
    except UnreadableError as error:
        if not any(map(is_lasting, snapshot.verify())):
            raise OSError(str(error)) from None
        cause = str(error)
    if is_newest:
        raise OSError(f"nothing can be erased from snapshot {id} until there is a newer one")
    log.warning("snapshot %d is deleted, as nothing can be erased from it: %s", id, cause)
    store.remove([id])
