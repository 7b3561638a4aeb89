"""The paper's 100 test channels. They may not be redistributed, so they are fetched once."""

import hashlib
import os
from pathlib import Path

FILE_NAME = "Channels_B_16_U_16_Ch_100.mat"
URL = (
    "https://raw.githubusercontent.com/IIP-Group/lofi-user-scheduling/"
    f"7fcef056001362ccd8b1397d98cc8ae7ca20d2b8/channel/{FILE_NAME}"
)
SHA256 = "22abb6149eb05284d51815c6d512bd4f6ea860eea2b2f5b9854368b3d4c168bd"
DIGEST = "ea9386e3ce61d89167824bb334e99cf09dfd640f1215aaf781b2abd511a062dc"
MARKS = (
    "000e27ca90ecc736 001b1f7e5ec72ef1 001d9623d2a15dce 00358ff82f5899a0 003fbfb76a121df8 "
    "00a19320b4ef2da5 00f1fb4f5a3e2686 01000391507788f2 01145c4693f9653a 01463d190b6e170e"
).split()
"""What `identity` gives for the channels, by which training knows them in any file."""
_LARGEST_COPY_BYTES = 2**20
_TIMEOUT_S = 15


def is_copy(path: Path) -> bool:
    """Whether `path` is the paper's file, under any name."""
    small = path.is_file() and path.stat().st_size <= _LARGEST_COPY_BYTES
    return small and hashlib.sha256(path.read_bytes()).hexdigest() == SHA256


def fetch() -> Path:
    """The file in `LOFI_GYM_DATA`, or in the user's cache, downloaded if it is not there."""
    import pooch

    folder = Path(os.environ.get("LOFI_GYM_DATA") or pooch.os_cache("lofi-gym")).expanduser()
    path = folder / FILE_NAME
    if is_copy(path):
        return path
    if path.exists():
        raise ValueError(f"{path} is not the paper's file (its SHA-256 differs); move it away")
    try:
        downloader = pooch.HTTPDownloader(timeout=_TIMEOUT_S)
        pooch.retrieve(URL, f"sha256:{SHA256}", FILE_NAME, folder, downloader=downloader)
    except (OSError, ValueError) as error:
        cause = "its SHA-256 differs" if "SHA256" in str(error) else type(error).__name__
        raise ValueError(
            f"could not download the paper's channels ({cause}); get {URL} and put it in {folder}, "
            "or set LOFI_GYM_DATA to a folder that has it"
        ) from None
    return path
