"""Failures that the user can cure, kept apart from bugs so that they are shown as plain advice."""


class UserError(Exception):
    """Its message is one line that names the cause and the cure. It is shown with no traceback."""


class DeliveryError(UserError):
    """Output was not acknowledged. The sink still holds it, so flushing again may succeed."""
