"""The network's episodes, and its environments."""
