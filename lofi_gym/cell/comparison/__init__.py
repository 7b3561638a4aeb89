"""Comparisons of the cell's schedulers: what is measured, and how it is shown."""
