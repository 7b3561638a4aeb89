"""A comparison's settings in words: as one line, and as a table for a paper."""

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
_DIRECTIONS = {"uplink": "Uplink, LMMSE receiver", "downlink": "Downlink, regularized zero-forcing"}
_LINKS = {
    "shannon": "Shannon rate, without block errors",
    "mcs": "MCS 2 to 26 of TS 38.214 table 5.1.3.1-2, outer loop for 10% block errors",
}
_ROWS_OF_CHANGED_SETTINGS = {
    "antenna_rows": {"Base-station antennas": "{antennas}, in {antenna_rows} rows"},
    "overhead": {"Resource grid": "{blocks} resource blocks at 30 kHz, overhead {overhead}"},
    "power_dbm": {
        "Transmit power": "{power_dbm} dBm",
        "Noise figure": "User {noise_figure_db} dB, base station {station_noise_figure_db} dB",
        "Mean SNR": "",
        "Sounding": "Every {csi_period} slots, at {sounding_power_dbm} dBm",
    },
    "neighbour_load": {
        "Other sectors": (
            "On with probability {neighbour_load}; the 6 strongest fade, the rest are constant"
        )
    },
    "robust_prediction": {"Predicted rates": "Allow for the estimate's noise and age"},
    "harq": {"HARQ": "Up to {harq} transmissions, chase combining"},
    "deadline": {"Deadline": "{deadline} slots"},
}


def _completed(config: dict[str, str]) -> tuple[dict[str, str], set[str]]:
    """With the settings that older results lack; and those that are not at their defaults."""
    defaults = {k: text(_plugins.plain(v)) for k, v in _checks.fields_of(Scenario).items()}
    whole = defaults | config
    return whole, {name for name in defaults if whole[name] != defaults[name]}


def _speed(config: dict[str, str], about: dict[str, Any]) -> str:
    speeds = [word for word in config["speed_kmh"].replace(",", " ").split() if word != "to"]
    if about.get("stored_trace"):
        return ""
    if about.get("indoor_users") and len(set(speeds)) == 2:
        return "{} km/h indoors, {} km/h outdoors".format(*speeds)
    return " to ".join(dict.fromkeys(speeds)) + " km/h"


def setting_phrases(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """The parts of the setting line, by topic. An empty one is left out."""
    config, changed = _completed(config)
    phrases = {
        "direction": "Cell, {direction}",
        "channels": "channels {channels}",
        "size": "{antennas} antennas, {users} users, {layers} layers",
        "band": "",
        "traffic": _TRAFFIC.get(config["traffic"], "traffic {traffic}"),
        "deadline": "deadline {deadline} slots" if "deadline" in changed else "",
        "link": "link {link}",
        "HARQ": "",
        "power": "SNR {snr_db} dB",
        "speed": _speed(config, about),
        "estimator": "estimator {estimator} every {csi_period} slots",
        "drops": "{realizations} drops of {horizon} slots",
    }
    if "subbands" in changed:
        phrases["band"] = "{subbands} subbands"
    elif "subcarriers" in changed:
        phrases["band"] = "{subcarriers} subcarriers in {bandwidth_mhz} MHz"
    if changed & {"harq", "feedback_delay"}:
        phrases["HARQ"] = "HARQ {harq}, feedback after {feedback_delay} slots"
    if "power_dbm" in changed:
        phrases["power"] = "{power_dbm} dBm, neighbour load {neighbour_load}"
    if "warmup" in changed:
        phrases["drops"] += ", warm-up {warmup}"
    return {topic: phrase.format(**config) for topic, phrase in phrases.items()}


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    config, changed = _completed(config)
    traffic = _TRAFFIC.get(config["traffic"], "{traffic}")
    rows = {
        "Channels": "{channels}",
        "Direction": _DIRECTIONS[config["direction"]],
        "Base-station antennas": "{antennas}",
        "Users": "{users}, with one antenna each",
        "Speed": _speed(config, about),
        "Layers": "At most {layers}",
        "Bandwidth": "{bandwidth_mhz} MHz, sampled at "
        + counted(config["subcarriers"], "subcarrier"),
        "Resource grid": "",
        "Subbands": "{subbands}",
        "Transmit power": "",
        "Noise figure": "",
        "Other sectors": "None",
        "Mean SNR": "{snr_db} dB",
        "Power control": "",
        "Sounding": "Every {csi_period} slots",
        "Channel estimator": "{estimator}",
        "Predicted rates": "",
        "Link adaptation": _LINKS[config["link"]],
        "HARQ": "None",
        "Feedback delay": "{feedback_delay} slots",
        "Traffic": traffic[0].upper() + traffic[1:],
        "Video frames": "",
        "Deadline": "",
        "Throughput average": "{window} slots",
        "Drops": "{realizations} of {horizon} slots of 0.5 ms",
        "Warm-up": "{warmup} slots",
        "Seed": "{seed}",
    }
    for setting, changed_rows in _ROWS_OF_CHANGED_SETTINGS.items():
        if setting in changed:
            rows |= changed_rows
    if config["power_control_db"] != "None":
        rows["Power control"] = "At most {power_control_db} dB above the weakest user"
    if config["traffic"] == "xr":
        rows["Video frames"] = "60 a second; size deviation 10.5%, jitter 2 ms (TR 38.838)"
    blocks = {str(mhz): count for mhz, count in RESOURCE_BLOCKS.items()}
    fields = config | {"blocks": blocks.get(config["bandwidth_mhz"])}
    return {name: value.format(**fields) for name, value in rows.items()}
