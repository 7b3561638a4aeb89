"""The system model: from a channel to estimates, SINRs and bit errors."""
