"""The cell as Gymnasium environments."""
