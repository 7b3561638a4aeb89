"""The agents of the network: one policy that all sectors share."""
