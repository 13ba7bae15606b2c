"""The maintainers that follow the window's changes, and the views of them that queries read."""
