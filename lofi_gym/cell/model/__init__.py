"""The stages of one slot of the cell. Each owns its state, for N drops at once.

In order: `radio` (with `budget` and `ageing`), `traffic`, the scheduler's `allocation`, `link`,
`queues` (with `packets`) and `metrics`. `initial` and `draws` hold what is random in a drop.
"""
