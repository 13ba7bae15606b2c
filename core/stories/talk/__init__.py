"""Stories of posts: what the posts of a window talk about."""
