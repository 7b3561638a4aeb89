"""A comparison's settings in words: as one line, and as a table for a paper."""

from typing import Any

from lofi_gym import _checks, _plugins
from lofi_gym._words import counted
from lofi_gym.cell.settings import Scenario
from lofi_gym.cell.settings.traffic import TRAFFIC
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
_SCHEMES = "MCS 2 to 26 of TS 38.214 table 5.1.3.1-2"
_LINKS = {
    "shannon": "Shannon rate, without block errors",
    "mcs": f"{_SCHEMES}, outer loop for 10% block errors",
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
    "neighbour_gain_db": {"Other sectors' beams": "{neighbour_gain_db} dB above an even spread"},
    "doppler": {"Doppler shift": "One for each {doppler}"},
    "tdd": {"TDD pattern": "{tdd}"},
    "csi_delay": {"Sounding delay": "{csi_delay} slots"},
    "shared_precoder": {"Precoder granularity": "One for each subband"},
    "robust_prediction": {"Predicted rates": "Allow for the estimate's noise and age"},
    "harq": {"HARQ": "Up to {harq} transmissions, chase combining"},
    "deadline": {"Deadline": "{deadline} slots"},
}


def _completed(config: dict[str, str]) -> tuple[dict[str, str], set[str]]:
    """With the settings that older results lack; and those that are not at their defaults."""
    defaults = {k: text(_plugins.plain(v)) for k, v in _checks.fields_of(Scenario).items()}
    whole = defaults | config
    return whole, {name for name in defaults if whole[name] != defaults[name]}


def _with_settings(traffic: str) -> str:
    """A template for a traffic that `_TRAFFIC` has no words for."""
    return ", ".join(["{traffic}", *(f"{name} {{{name}}}" for name in TRAFFIC.get(traffic, ()))])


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
        "traffic": _TRAFFIC.get(config["traffic"], "traffic " + _with_settings(config["traffic"])),
        "deadline": "deadline {deadline} slots" if "deadline" in changed else "",
        "link": "link {link}",
        "HARQ": "",
        "TDD": "TDD {tdd}" if "tdd" in changed else "",
        "precoder": "shared precoder" if "shared_precoder" in changed else "",
        "power": "SNR {snr_db} dB",
        "speed": _speed(config, about),
        "Doppler": "Doppler by {doppler}" if "doppler" in changed else "",
        "estimator": "estimator {estimator} every {csi_period} slots",
        "drops": counted(config["realizations"], "drop") + " of {horizon} slots",
    }
    if "subbands" in changed:
        phrases["band"] = "{subbands} subbands"
    elif "subcarriers" in changed:
        phrases["band"] = "{subcarriers} subcarriers in {bandwidth_mhz} MHz"
    if changed & {"harq", "feedback_delay"}:
        phrases["HARQ"] = "HARQ {harq}, feedback after {feedback_delay} slots"
    if "power_dbm" in changed:
        phrases["power"] = "{power_dbm} dBm, neighbour load {neighbour_load}"
    if "neighbour_gain_db" in changed:
        phrases["power"] += " and gain {neighbour_gain_db} dB"
    if "csi_delay" in changed:
        phrases["estimator"] += ", {csi_delay} slots late"
    if "warmup" in changed:
        phrases["drops"] += ", warm-up {warmup}"
    return {topic: phrase.format(**config) for topic, phrase in phrases.items()}


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    config, changed = _completed(config)
    traffic = _TRAFFIC.get(config["traffic"], _with_settings(config["traffic"]))
    rows = {
        "Channels": "{channels}",
        "Direction": _DIRECTIONS[config["direction"]],
        "Base-station antennas": "{antennas}",
        "Users": "{users}, with one antenna each",
        "Speed": _speed(config, about),
        "Doppler shift": "",
        "Layers": "At most {layers}",
        "Bandwidth": "{bandwidth_mhz} MHz, sampled at "
        + counted(config["subcarriers"], "subcarrier"),
        "Resource grid": "",
        "TDD pattern": "",
        "Subbands": "{subbands}",
        "Precoder granularity": "",
        "Transmit power": "",
        "Noise figure": "",
        "Other sectors": "None",
        "Other sectors' beams": "",
        "Mean SNR": "{snr_db} dB",
        "Power control": "",
        "Sounding": "Every {csi_period} slots",
        "Sounding delay": "",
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
    if about.get("stored_trace"):
        rows["Doppler shift"] = ""
    if config["power_control_db"] != "None":
        rows["Power control"] = "At most {power_control_db} dB above the weakest user"
    if config["traffic"] == "xr":
        rows["Video frames"] = "60 a second; size deviation 10.5%, jitter 2 ms (TR 38.838)"
    own_rules = {}
    if stages := about.get("stages"):
        if config["link"] == "mcs":
            rows["Link adaptation"] = f"{_SCHEMES}, with each scheduler's outer loop"
        own_rules["Schedulers' own stages"] = "; ".join(f"{k}: {v}" for k, v in stages.items())
    blocks = {str(mhz): count for mhz, count in RESOURCE_BLOCKS.items()}
    fields = config | {"blocks": blocks.get(config["bandwidth_mhz"])}
    return {name: value.format(**fields) for name, value in rows.items()} | own_rules
