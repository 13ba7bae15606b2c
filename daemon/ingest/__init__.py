"""The running daemon: one thread writes the numbers, and others read, save and publish."""
