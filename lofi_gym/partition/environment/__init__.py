"""The partition as Gymnasium environments."""
