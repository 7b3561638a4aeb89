"""Comparisons, for either problem: chunks, workers, the journal, intervals and results."""
