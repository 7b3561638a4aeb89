"""A comparison's settings in words: as one line, and as a table for a paper."""

from collections import ChainMap
from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._words import counted
from lofi_gym.cell.settings import Scenario
from lofi_gym.phy.numerology import RESOURCE_BLOCKS
from lofi_gym.report.record import text

_TRAFFIC = {
    "full": "full buffers",
    "packets": "Poisson packets of size {packet_size} at {load} bit/s/Hz",
    "files": "Poisson files of size {packet_size} at {load} bit/s/Hz",
    "ftp": "FTP model 3, files of {file_mb} MB at {load_mbps} Mbit/s",
    "xr": "XR video of {bitrate_mbps} Mbit/s",
}


def _completed(config: dict[str, str]) -> tuple[dict[str, str], set[str]]:
    """With the settings that older results lack; and those that are not at their defaults."""
    usual = {k: text(_plugins.plain(v)) for k, v in _checks.fields_of(Scenario).items()}
    whole = dict(ChainMap(config, usual))
    return whole, {name for name in usual if whole[name] != usual[name]}


def _speed(config: dict[str, str], about: dict[str, Any]) -> str:
    speeds = [word for word in config["speed_kmh"].replace(",", " ").split() if word != "to"]
    if about.get("stored_trace"):
        return ""
    if about.get("indoor_users") and len(set(speeds)) == 2:
        return "{} km/h indoors, {} km/h outdoors".format(*speeds)
    return " to ".join(dict.fromkeys(speeds)) + " km/h"


def setting_line(config: dict[str, str], about: dict[str, Any]) -> str:
    config, changed = _completed(config)
    parts = [
        "Cell, {direction}; channels {channels}",
        "{antennas} antennas, {users} users, {layers} layers",
        "{subbands} subbands"
        if "subbands" in changed
        else "{subcarriers} subcarriers in {bandwidth_mhz} MHz" * ("subcarriers" in changed),
        _TRAFFIC.get(config["traffic"], "traffic {traffic}"),
        "deadline {deadline} slots" * ("deadline" in changed),
        "link {link}",
        "HARQ {harq}, feedback after {feedback_delay} slots"
        * bool(changed & {"harq", "feedback_delay"}),
        "{power_dbm} dBm, neighbour load {neighbour_load}"
        if "power_dbm" in changed
        else "SNR {snr_db} dB",
        _speed(config, about),
        "estimator {estimator} every {csi_period} slots",
        "{realizations} drops of {horizon} slots" + ", warm-up {warmup}" * ("warmup" in changed),
    ]
    return "; ".join(filter(None, parts)).format(**config)


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    config, changed = _completed(config)
    has_budget, is_downlink = "power_dbm" in changed, config["direction"] == "downlink"
    blocks = {str(mhz): count for mhz, count in RESOURCE_BLOCKS.items()}.get(
        config["bandwidth_mhz"]
    )
    traffic = _TRAFFIC.get(config["traffic"], "{traffic}")
    rows = {
        "Channels": "{channels}",
        "Direction": "Downlink, regularized zero-forcing"
        if is_downlink
        else "Uplink, LMMSE receiver",
        "Base-station antennas": "{antennas}"
        + ", in {antenna_rows} rows" * ("antenna_rows" in changed),
        "Users": "{users}, with one antenna each",
        "Speed": _speed(config, about),
        "Layers": "At most {layers}",
        "Bandwidth": "{bandwidth_mhz} MHz, sampled at "
        + counted(config["subcarriers"], "subcarrier"),
        "Resource grid": f"{blocks} resource blocks at 30 kHz, overhead {{overhead}}"
        * ("overhead" in changed),
        "Subbands": "{subbands}",
        "Transmit power": "{power_dbm} dBm" * has_budget,
        "Noise figure": "User {noise_figure_db} dB, base station {station_noise_figure_db} dB"
        * has_budget,
        "Other sectors": (
            "On with probability {neighbour_load}; the 6 strongest fade, the rest are constant"
            if "neighbour_load" in changed
            else "None"
        ),
        "Mean SNR": "{snr_db} dB" * (not has_budget),
        "Power control": "At most {power_control_db} dB above the weakest user"
        * (config["power_control_db"] != "None"),
        "Sounding": "Every {csi_period} slots" + ", at {sounding_power_dbm} dBm" * has_budget,
        "Channel estimator": "{estimator}",
        "Predicted rates": "Allow for the estimate's noise and age"
        * ("robust_prediction" in changed),
        "Link adaptation": (
            "MCS 2 to 26 of TS 38.214 table 5.1.3.1-2, outer loop for 10% block errors"
            if config["link"] == "mcs"
            else "Shannon rate, without block errors"
        ),
        "HARQ": "Up to {harq} transmissions, chase combining" if "harq" in changed else "None",
        "Feedback delay": "{feedback_delay} slots",
        "Traffic": traffic[0].upper() + traffic[1:],
        "Video frames": "60 a second; size deviation 10.5%, jitter 2 ms (TR 38.838)"
        * (config["traffic"] == "xr"),
        "Deadline": "{deadline} slots" * ("deadline" in changed),
        "Throughput average": "{window} slots",
        "Drops": "{realizations} of {horizon} slots of 0.5 ms",
        "Warm-up": "{warmup} slots",
        "Seed": "{seed}",
    }
    return {name: value.format(**config) for name, value in rows.items()}
