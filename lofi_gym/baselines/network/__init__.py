"""The rules by which the sectors of a network coordinate."""
