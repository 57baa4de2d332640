"""What a run returns: names and numbers, never a model. Private."""
