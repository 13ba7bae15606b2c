"""Stories of actions: the actors who act together, and the evidence for it."""
