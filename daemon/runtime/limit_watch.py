"""Says in the log that the window has met one of its limits, and so leaves something out."""

import logging

from nucleid.core.stream.window.window import Window

log = logging.getLogger(__name__)


class LimitWatch:
    def __init__(self) -> None:
        self._told: set[str] = set()
        self._overwritten = 0

    def check(self, window: Window, is_last: bool = False) -> None:
        # Said again at each tenfold, and at the end, so that the log has the count.
        if (lost := window.posts.overwritten) > self._overwritten * (1 if is_last else 10):
            self._overwritten = lost
            log.warning(
                "posts lost to an unrelated post with the same id, such as %r: %s so far; if ids "
                "are unique only within a channel, name both, as in --field id=channel,id",
                window.posts.overwritten_id,
                f"{lost:,}",
            )
        if window.posts.crowded_out:
            self._tell(
                "there are more than %s posts, so stories now come from the latest alone, and "
                "removing an earlier one leaves its edges: shorten --window, or raise --max-posts",
                f"{len(window.posts):,}",
            )
        if window.posts.entities_left_out:
            self._tell(
                "a post has more entities than --max-entities, and keeps those that sort first: "
                "check that --field id names the post, or raise --max-entities"
            )
        if window.actions.viral_items:
            self._tell(
                "more than %s actors acted on one item together, so it is viral and makes no "
                "pairs: the table viral_items lists such items, and --max-actors sets the limit",
                f"{window.actions.rules.most_actors:,}",
            )

    def _tell(self, message: str, *values: str) -> None:
        if message not in self._told:
            self._told.add(message)
            log.warning(message, *values)
