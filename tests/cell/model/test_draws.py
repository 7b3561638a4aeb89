import numpy as np

from lofi_gym.cell.model import draws


def test_no_purpose_repeats_the_numbers_of_another_or_of_another_slot():
    keys = np.arange(3, dtype=np.uint64)
    drawn = [draws.bits(keys, purpose, slot, 5) for purpose in range(13) for slot in range(9)]
    assert len(np.unique(drawn)) == np.size(drawn)
