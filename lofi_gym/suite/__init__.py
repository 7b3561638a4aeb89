"""The benchmark: frozen tasks, scores, entries and the leaderboard."""
