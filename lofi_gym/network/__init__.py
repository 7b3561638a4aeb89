"""The network: every sector schedules, and its beams are the others' interference.

It reuses the cell's stages. Their batch has a row for each sector, so N drops of C sectors are
M = N C rows. Only the radio and the backhaul couple the rows.
"""
