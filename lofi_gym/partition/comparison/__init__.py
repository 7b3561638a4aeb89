"""Comparisons of the partition's schedulers: what is measured, and how it is shown."""
