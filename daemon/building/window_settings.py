"""Applies the settings to a window's state, so that `run` and `decompose` keep the same content."""

from dataclasses import replace

from nucleid.core.stream.actions.state import ActionsState
from nucleid.core.stream.window.post_store import PostsState
from nucleid.core.stream.window.window import WindowState
from nucleid.daemon.runtime.memory import MemoryBudget
from nucleid.daemon.settings.reading import Reading
from nucleid.daemon.settings.sections import Graph
from nucleid.daemon.settings.units import microseconds


def window_for(graph: Graph, reading: Reading, saved: WindowState | None = None) -> WindowState:
    """`saved`, or else an empty window. What is replaced here may change at any restart."""
    window = saved or _empty_window(graph)
    memory = MemoryBudget(graph.max_memory, graph.maintain)
    most = graph.max_posts or min(PostsState.most, memory.room_for_posts)
    return replace(
        window,
        posts=replace(
            window.posts, most=most, keep_text=graph.keep_text, most_entities=reading.max_entities
        ),
        actions=replace(window.actions, most_shares=memory.room_for_shares),
    )


def _empty_window(graph: Graph) -> WindowState:
    within = None if graph.within is None else microseconds(graph.within)
    actions = ActionsState(within, graph.max_actors, signals=graph.signals)
    return WindowState(microseconds(graph.window), graph.min_count, actions=actions)
