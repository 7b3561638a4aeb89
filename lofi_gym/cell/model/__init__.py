"""The stages of one slot of the cell. Each owns its state, for N drops at once."""
