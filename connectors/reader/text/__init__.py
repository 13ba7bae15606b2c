"""What is made of the text of a post: its words without markup, and its terms."""
