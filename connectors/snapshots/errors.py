"""What can go wrong for a reader of snapshots."""

from nucleid.connectors.errors import TemporaryError, UserError


class NotFoundError(UserError):
    """The snapshot, table or nucleus that was asked for does not exist."""


class UnreadableError(UserError):
    """The snapshot is damaged, or was written in a newer format."""


class UnreachableError(UnreadableError, TemporaryError):
    """The snapshot may be sound, but its store does not answer."""


class GoneError(NotFoundError):
    """What a client would go on from has been pruned, so it must start afresh."""
