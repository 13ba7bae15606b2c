"""Applies the settings to a window's state, so that `run` and `decompose` keep the same posts."""

from dataclasses import replace

from nucleid.core.stream.post_store import PostsState
from nucleid.core.stream.window import WindowState
from nucleid.daemon.runtime.memory import MemoryBudget
from nucleid.daemon.settings.sections import Graph
from nucleid.daemon.settings.units import microseconds


def window_for(graph: Graph, saved: WindowState | None = None) -> WindowState:
    """`saved`, or else an empty window. The settings for posts may change at any restart."""
    window = saved or WindowState(microseconds(graph.window), graph.min_count)
    room = MemoryBudget(graph.max_memory, graph.maintain).room_for_posts
    most = graph.max_posts or min(PostsState.most, room)
    return replace(window, posts=replace(window.posts, most=most, keep_text=graph.keep_text))
