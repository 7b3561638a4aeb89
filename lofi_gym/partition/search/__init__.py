"""What searches are built from: the counted evaluator, and kernels that score many schedules."""
