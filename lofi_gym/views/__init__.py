"""The Gymnasium views of a problem's batched episodes, and wrappers for other libraries."""
