"""What is known of each format that is not a plain table: how to tell it, and how to read it."""
