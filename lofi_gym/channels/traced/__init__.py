"""Ray-traced user positions: their paths, their pools, and the tracer that makes them."""
