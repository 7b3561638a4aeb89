"""The classical schedulers of the cell, and the fitted linear rule."""
