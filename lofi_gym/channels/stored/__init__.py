"""Channels that a user has stored as arrays, and what can be told from their content."""
