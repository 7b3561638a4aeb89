"""Compiled linear algebra on small Gram matrices, for the kernels of the searches."""
