"""The episode's rules, once and batched, and the Gymnasium views of them."""
