"""The stages of one slot of the cell. Each owns its state, for N drops at once.

In order: `knowledge` (with `ageing`), `traffic`, the scheduler's `allocation`, `radio` (with
`budget`), `link`, `queues` (with `packets`) and `metrics`. `initial` and `draws` hold what is
random in a drop.
"""
