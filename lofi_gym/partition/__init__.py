"""The partition: how U users are split over T time slots, once."""
