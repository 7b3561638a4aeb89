"""A comparison of the network, and how its results are shown."""
