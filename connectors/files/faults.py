"""The failure of an input as a whole, as opposed to that of one record."""

from nucleid.connectors.errors import UserError


class Unreadable(UserError):
    """The input as a whole cannot be read. The message completes "The file ..."."""
