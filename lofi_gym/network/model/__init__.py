"""The stages that the network adds to the cell's, or puts in their place."""
