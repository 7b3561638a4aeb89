"""The cell: who is served in each slot, with moving users, queues and fairness."""
