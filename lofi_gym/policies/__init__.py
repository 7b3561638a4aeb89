"""What a scheduler is, how one is found by name, and the one runner that plays them all."""
