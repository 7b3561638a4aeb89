"""Channels from every sector of a layout to the users of all its sectors."""
