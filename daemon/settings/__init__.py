"""What the user can set, through flags, variables or a file, and how it is read."""
