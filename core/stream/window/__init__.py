"""What the stream holds (sightings, posts and actions), and the net changes of each batch."""
