"""Comparisons, for every problem: chunks, workers, the journal, intervals and results."""
