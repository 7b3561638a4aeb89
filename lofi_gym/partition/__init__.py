"""The scheduling problem: schedules, objectives and the counted evaluator."""
