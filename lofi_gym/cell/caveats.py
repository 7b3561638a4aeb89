"""Settings that do not do what a user may expect of them."""

from lofi_gym.cell.presets import PRESETS
from lofi_gym.cell.settings import Rules, Scenario

_BUDGET = ("noise_figure_db", "station_noise_figure_db", "sounding_power_dbm")


def caveats(scenario: Scenario) -> list[str]:
    """One note for each. An environment's settings have its rules too."""

    def is_changed(name: str) -> bool:
        return bool(getattr(scenario, name) != getattr(Scenario, name))

    has_budget, is_flat = scenario.power_dbm is not None, scenario.subcarriers == 1
    notes = {
        "With one subcarrier, bandwidth_mhz has no effect on the channel. It only converts "
        "between bit/s/Hz and Mbit/s.": is_changed("bandwidth_mhz") and is_flat and not has_budget,
        "harq has no effect under link='shannon', where no block fails.": (
            scenario.harq > 1 and scenario.link == "shannon"
        ),
        "The sounding's power and noise figure have no effect on a perfect estimator.": (
            scenario.estimator == "perfect" and any(map(is_changed, _BUDGET[1:]))
        ),
        "snr_db has no effect, because power_dbm sets the link budget.": (
            has_budget and is_changed("snr_db")
        ),
        "power_dbm is not set, so snr_db sets the noise, and the cell has no neighbours. Its "
        "results are not comparable with those of the dense-urban presets.": (
            scenario.tuning == "urban" and not has_budget
        ),
        f"{scenario.layers} layers are more than the {scenario.antennas} antennas can separate. "
        "A scheduler that fills them all will do badly.": (
            min(scenario.layers, scenario.users) > scenario.antennas
        ),
        "shared_precoder has no effect with one subcarrier in each subband. Raise subcarriers.": (
            scenario.shared_precoder and scenario.subcarriers == scenario.subbands
        ),
        "neighbour_gain_db has no effect without a neighbour_load.": (
            scenario.neighbour_gain_db not in (0, PRESETS["urban"]["neighbour_gain_db"])
            and not scenario.neighbour_load
        ),
        "No sounding but that of slot 0 arrives within the episode. Lower csi_delay.": (
            scenario.csi_period < scenario.slots <= scenario.csi_period + scenario.csi_delay
        ),
        "The deadline is longer than the episode, so no packet can miss it.": (
            (scenario.deadline or 0) > scenario.slots
        ),
        "The feedback takes as long as the horizon, so no delay of a packet is known.": (
            scenario.has_queues and scenario.feedback_delay >= scenario.horizon
        ),
        "The feedback takes over 2% of the horizon, and without a warm-up no metric counts the "
        "blocks that are still unconfirmed at the end. Add a warmup.": (
            scenario.feedback_delay - scenario.warmup > 0.02 * scenario.horizon
        ),
    }
    for name in filter(is_changed, _BUDGET):
        notes[f"{name} has no effect without power_dbm."] = not has_budget
    of_rules = rule_caveats(scenario, scenario) if isinstance(scenario, Rules) else []
    return [note for note, applies in notes.items() if applies] + of_rules


def rule_caveats(rules: Rules, scenario: Scenario) -> list[str]:
    """The same for a scheduler's rules."""
    is_always_new = scenario.csi_period == 1 and not scenario.csi_delay and not scenario.tdd
    notes = {
        "target_bler has no effect while olla_step_db=0 turns the outer loop off.": (
            rules.target_bler != Rules.target_bler and not rules.olla_step_db
        ),
        "The predictor wiener has no effect where every slot has a new sounding.": (
            rules.predictor == "wiener" and is_always_new
        ),
        f"The precoder {rules.precoder} has no effect with one layer.": (
            rules.precoder in ("water-filling", "wmmse") and rules.usable_layers(scenario) == 1
        ),
        "With genie=True the scheduler knows the true channel, as no real one does.": rules.genie,
    }
    for name in "olla_step_db", "target_bler":
        is_idle = getattr(rules, name) != getattr(Rules, name) and scenario.link == "shannon"
        notes[f"{name} has no effect under link='shannon', where no block fails."] = is_idle
    return [note for note, applies in notes.items() if applies]
