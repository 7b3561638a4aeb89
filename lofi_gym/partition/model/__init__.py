"""The partition's system model: estimates, schedules, SINRs and objectives."""
