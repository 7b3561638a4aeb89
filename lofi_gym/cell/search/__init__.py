"""What schedulers search with: predicted rates, and the greedy pairing."""
