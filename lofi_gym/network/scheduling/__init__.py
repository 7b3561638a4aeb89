"""The network's schedulers: their kinds, their names, and how one is played."""
