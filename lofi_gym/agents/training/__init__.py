"""What every problem's training shares: the loop, the run folder and the settings."""
