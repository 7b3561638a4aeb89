"""The cell's schedulers: their kinds, their names, and how one is played."""
