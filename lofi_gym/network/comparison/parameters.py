"""A comparison's settings in words: the cell's, and those of the layout and the coordination."""

from typing import Any

from lofi_gym._words import counted
from lofi_gym.cell.comparison import parameters as cell


def _layout(config: dict[str, str], about: dict[str, Any]) -> str:
    sectors = counted(about["sectors"], "sector")
    return sectors if about["stored_trace"] else f"{config['sites']} sites, {sectors}"


def setting_phrases(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """The parts of the setting line, by topic. An empty one is left out."""
    phrases = cell.setting_phrases(config, about)
    phrases["direction"] = f"Network, {_layout(config, about)}"
    phrases["size"] += " per sector"
    if config["load_mbps"] != "None" or config["load"] != "None":
        phrases["traffic"] += " per sector"
    if config["power_dbm"] != "None":
        phrases["power"] = f"{config['power_dbm']} dBm"
    drops = phrases.pop("drops")
    coordination = "{victims} victims, backhaul delay {backhaul_delay} slots".format(**config)
    return phrases | {"coordination": coordination, "drops": drops}


def parameters(config: dict[str, str], about: dict[str, Any]) -> dict[str, str]:
    """An empty value leaves its row out."""
    rows = {"Channels": "", "Sectors": _layout(config, about)} | cell.parameters(config, about)
    rows["Direction"] += " with protection of the victims"
    rows["Users"] = f"{config['users']} in each sector, with one antenna each"
    if config["load_mbps"] != "None" or config["load"] != "None":
        rows["Traffic"] += " in each sector"
    rows["Other sectors"] = "Each schedules, and its beams are the interference"
    seed = rows.pop("Seed")
    return rows | {
        "Victims": f"{config['victims']} for each sector, sounded on orthogonal pilots",
        "Backhaul delay": f"{config['backhaul_delay']} slots",
        "Seed": seed,
    }
