"""`--list`: the schedulers, channels and presets that have a name."""

from lofi_gym import _problems
from lofi_gym.channels import NAMED
from lofi_gym.policies.registry import families


def everything() -> str:
    sections = {
        f"Schedulers of the {problem}": {
            name + known.usage: known.about
            for name, known in families(problem).items()
            if problem != "network" or known != families("cell").get(name)
        }
        for problem in _problems.NAMES
    }
    sections[f"Schedulers of the {_problems.DEFAULT}"]["none"] = "all users in every slot"
    sections["Schedulers of the network"]["any of the cell"] = "in each sector, uncoordinated"
    sections["Channels"] = {name: known.about for name, known in NAMED.items()}
    sections["Presets"] = {name: f"of the {problem}" for name, problem in _problems.PRESETS.items()}
    return "\n\n".join(
        "\n".join([title, *(f"  {name + ' ':<22}{about}" for name, about in listed.items())])
        for title, listed in sections.items()
    )
