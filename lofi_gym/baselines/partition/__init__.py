"""The fixed schedulers of the partition."""
