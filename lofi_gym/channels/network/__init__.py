"""Channels from every sector of a layout to the users of all its sectors.

**Links.** A user has a real channel from its 7 strongest sectors, and a mean gain from all 57. The
6 real interferers cause 93% of its mean interference. Sectors of one site share their rays and
phases, and each sees them with its own orientation and element pattern.

**Drops.** With wrap-around all sectors are alike, so a stored position is shifted and turned into
any sector. Each sector gets exactly `users` positions, and none is used twice in a drop.

**Seven sites.** A user keeps all the interference of 19 sites, and the same real links. Its 7
strongest sites go to their places under the smaller wrap-around. If two have the same place, the
weaker takes a free one, so 6% of the real interferers do not stand where the map shows them. The
other 12 sites' gains are shared equally among the sectors that face the same way and have no real
link.
"""
