"""Settings that do not do what a user may expect of them."""

from lofi_gym.cell.settings import Scenario

_BUDGET = ("noise_figure_db", "station_noise_figure_db", "sounding_power_dbm")


def caveats(scenario: Scenario) -> list[str]:
    """One note for each."""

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
    return [note for note, applies in notes.items() if applies]
