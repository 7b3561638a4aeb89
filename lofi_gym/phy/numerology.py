"""The resource grid of 5G NR with subcarriers 30 kHz apart."""

SPACING_HZ = 30e3
SUBCARRIERS_IN_A_BLOCK, SYMBOLS_IN_A_SLOT = 12, 14
RESOURCE_BLOCKS = {
    5: 11, 10: 24, 15: 38, 20: 51, 25: 65, 30: 78, 40: 106, 50: 133, 60: 162, 70: 189, 80: 217,
    90: 245, 100: 273,
}  # fmt: skip
"""By the bandwidth in MHz, from table 5.3.2-1 of 3GPP TS 38.101-1."""


def used_subcarriers(bandwidth_mhz: float) -> int:
    if bandwidth_mhz not in RESOURCE_BLOCKS:
        raise ValueError(
            f"overhead needs a bandwidth of 5G NR, and bandwidth_mhz is {bandwidth_mhz:g}; use one "
            f"of {', '.join(map(str, RESOURCE_BLOCKS))}, or overhead=None"
        )
    return RESOURCE_BLOCKS[int(bandwidth_mhz)] * SUBCARRIERS_IN_A_BLOCK
