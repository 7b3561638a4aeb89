"""Training and playing agents for the cell."""
