"""Training and playing agents for the partition."""
