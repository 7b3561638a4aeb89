"""Users in a 3GPP layout of many cells: their clusters, their pools, and the maker of those."""
