"""What a scheduler is, how one is found by name, and how its sameness is told."""
