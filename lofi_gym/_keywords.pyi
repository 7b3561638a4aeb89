# Written by tools/keywords.py from the settings dataclasses. Do not edit it.
# ruff: noqa
# fmt: off
from collections.abc import Callable, Sequence
from typing import Any, Literal, TypeAlias, TypeVar

import numpy as np
from gymnasium.vector import AutoresetMode
from typing_extensions import TypedDict

_T = TypeVar("_T")
_Bool: TypeAlias = bool | np.bool_
_Int: TypeAlias = int | np.integer[Any]
_Float: TypeAlias = float | np.floating[Any] | np.integer[Any]

def documented(keywords: type) -> Callable[[_T], _T]: ...

class EvaluateKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city-test' in the partition, 'city-sub6-test' in the cell, 'dense-urban-
            network-test' in the network).
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in
            the network).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: (5, 10, 15, 20, 25, 30) in the partition, 20.0 in the cell,
            20.0 in the network).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'beaches' in the partition, 'ls' in the cell, 'ls' in the network).
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the
            network).
        slots: In the partition: time slots, T (default: 2).
        receiver: In the partition: linear receiver: lmmse or zf (default: 'lmmse').
        protocol: In the partition: physical, or paper to follow the authors' simulator
            (default: 'physical').
        objective: In the partition: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or
            module:function (default: 'min-sinr').
        modulation: In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam
            (default: '16qam').
        budget: In the partition: evaluations per decision (default: a scheduler's own; in
            training 8, or 1 under select).
        baseline: the scheduler that paired differences refer to (default: lofi++:4, or the
            preset's).
        realizations: channels, or drops in the cell and the network (default: all of a
            stack, else 300, or 100 for large problems; of drops, the preset's).
        policy: your own network as module:factory, for runs trained with it.
        schedules: keep the chosen schedules in the results (default: False).
        seed: seed of channels, noise, traffic and schedulers (default: 0).
        repeats: In the partition: draws of the pilot noise on each channel (default: 1).
        symbols: In the partition: count bit errors over this many vectors in each slot
            (default: integrate the noise).
        target_ber: In the partition: the bit error rate whose SNR is reported (default:
            0.01).
        reference: In the partition: auto finds the optimum that gaps refer to; off skips
            that (default: 'auto').
        horizon: In the cell and the network: slots of 0.5 ms over which the metrics are
            measured (default: 200).
        warmup: In the cell and the network: slots simulated before the horizon; the metrics
            leave them out (default: 0).
        direction: In the cell and the network: uplink or downlink (default: 'uplink' in the
            cell, 'downlink' in the network).
        layers: In the cell and the network: the most users that are served together on one
            subband (default: 8).
        subbands: In the cell and the network: equal parts of the band, each with its own
            users; it divides F (default: 1).
        overhead: In the cell and the network: the share of 5G NR's resource grid that is
            not data; 'off' uses the whole band.
        speed_kmh: In the cell and the network: the users' speed, or a range LOW HIGH; on
            dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0)).
        doppler: In the cell and the network: on dense-urban, what has a Doppler shift of
            its own: each cluster or each ray (default: 'cluster').
        sample_ms: In the cell and the network: the time between the steps of a stored trace
            (default: one slot).
        csi_period: In the cell and the network: slots from one sounding of the channel to
            the next (default: 10).
        csi_delay: In the cell and the network: slots from a sounding until it can be used
            (default: 0).
        shared_precoder: In the cell and the network: one precoder for all subcarriers of a
            subband (default: False).
        robust_prediction: In the cell and the network: predicted rates allow for the
            estimate's noise and age (default: False).
        power_dbm: In the cell and the network: the base station's transmit power, in place
            of --snr, or 'off'.
        neighbour_load: In the cell and the network: the probability that another sector
            uses a subband (default: 0.0).
        neighbour_gain_db: In the cell and the network: what the other sectors' beams
            deliver above an even spread of their power (default: 0.0).
        noise_figure_db: In the cell and the network: the users' noise figure, with --power-
            dbm (default: 7.0).
        station_noise_figure_db: In the cell and the network: the base station's noise
            figure, for sounding (default: 5.0).
        sounding_power_dbm: In the cell and the network: the users' power for sounding, with
            --power-dbm (default: 23.0).
        link: In the cell and the network: shannon, or mcs for 5G NR schemes with block
            errors (default: 'shannon').
        feedback_delay: In the cell and the network: slots until the base station learns if
            a block arrived (default: 0).
        harq: In the cell and the network: the maximum number of transmissions of one block
            (default: 1).
        tdd: In the cell and the network: a pattern of downlink, special and uplink slots,
            such as DDDSU.
        sinr_cap: In the cell and the network: cap each subcarrier's SINR by the block's
            modulation (default: with subbands).
        traffic: In the cell and the network: full, packets, files, ftp, xr or
            module:function (default: 'full').
        load: In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14
            for packets, 8 for files).
        packet_size: In the cell and the network: a packet's size in bit/s/Hz times slots
            (default: 6 for packets, 16 for files).
        deadline: In the cell and the network: slots in which a packet must be delivered
            (default: 6 for packets, 20 for xr).
        load_mbps: In the cell and the network: the cell's offered rate in Mbit/s (default:
            70 for ftp).
        file_mb: In the cell and the network: the size of a file in megabytes (default: 0.5
            for ftp).
        bitrate_mbps: In the cell and the network: each user's video rate in Mbit/s
            (default: 8 for xr).
        window: In the cell and the network: slots over which the observed throughput is
            averaged (default: 50).
        show_slots_left: In the cell and the network: show the slots that are left in the
            observation (default: yes).
        geomean_reward: In the cell and the network: the headline reward of full buffers:
            rise, average, running (default: rise).
        tuning: In the cell and the network: the presets whose tuning the built-in rules
            use: city or urban (default: city).
        continuing: In the cell and the network: short for show_slots_left=False,
            sinr_cap=True, geomean_reward=average, tuning=urban (default: False).
        sites: In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7).
        victims: In the network: users of other sectors whose channels each sector estimates
            (default: 30).
        backhaul_delay: In the network: slots until a sector learns the state of its victims
            (default: 4).
    """
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city-test' in the partition, 'city-sub6-test' in the cell, 'dense-urban-network-test' in the network)."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in the network)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: (5, 10, 15, 20, 25, 30) in the partition, 20.0 in the cell, 20.0 in the network)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'beaches' in the partition, 'ls' in the cell, 'ls' in the network)."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the network)."""
    slots: _Int
    """In the partition: time slots, T (default: 2)."""
    receiver: str
    """In the partition: linear receiver: lmmse or zf (default: 'lmmse')."""
    protocol: str
    """In the partition: physical, or paper to follow the authors' simulator (default: 'physical')."""
    objective: Any
    """In the partition: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default: 'min-sinr')."""
    modulation: str
    """In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam')."""
    budget: _Int | None
    """In the partition: evaluations per decision (default: a scheduler's own; in training 8, or 1 under select)."""
    baseline: str | None
    """the scheduler that paired differences refer to (default: lofi++:4, or the preset's)."""
    realizations: _Int | None
    """channels, or drops in the cell and the network (default: all of a stack, else 300, or 100 for large problems; of drops, the preset's)."""
    policy: Any
    """your own network as module:factory, for runs trained with it."""
    schedules: _Bool
    """keep the chosen schedules in the results (default: False)."""
    seed: _Int
    """seed of channels, noise, traffic and schedulers (default: 0)."""
    repeats: _Int
    """In the partition: draws of the pilot noise on each channel (default: 1)."""
    symbols: _Int | None
    """In the partition: count bit errors over this many vectors in each slot (default: integrate the noise)."""
    target_ber: _Float
    """In the partition: the bit error rate whose SNR is reported (default: 0.01)."""
    reference: str
    """In the partition: auto finds the optimum that gaps refer to; off skips that (default: 'auto')."""
    horizon: _Int
    """In the cell and the network: slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """In the cell and the network: slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """In the cell and the network: uplink or downlink (default: 'uplink' in the cell, 'downlink' in the network)."""
    layers: _Int
    """In the cell and the network: the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """In the cell and the network: equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """In the cell and the network: the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """In the cell and the network: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """In the cell and the network: on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """In the cell and the network: the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """In the cell and the network: slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """In the cell and the network: slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """In the cell and the network: one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """In the cell and the network: predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """In the cell and the network: the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """In the cell and the network: the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """In the cell and the network: what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """In the cell and the network: the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """In the cell and the network: the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """In the cell and the network: the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """In the cell and the network: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """In the cell and the network: slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """In the cell and the network: the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """In the cell and the network: a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """In the cell and the network: cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """In the cell and the network: full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """In the cell and the network: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """In the cell and the network: slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """In the cell and the network: the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """In the cell and the network: the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """In the cell and the network: each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """In the cell and the network: slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """In the cell and the network: show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """In the cell and the network: the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """In the cell and the network: the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """In the cell and the network: short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    sites: _Int
    """In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7)."""
    victims: _Int
    """In the network: users of other sectors whose channels each sector estimates (default: 30)."""
    backhaul_delay: _Int
    """In the network: slots until a sector learns the state of its victims (default: 4)."""

class PolicyKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city' in the partition, 'city-sub6' in the cell, 'dense-urban-network' in the
            network).
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in
            the network).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'beaches' in the partition, 'ls' in the cell, 'ls' in the network).
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the
            network).
        slots: In the partition: time slots, T (default: 2).
        receiver: In the partition: linear receiver: lmmse or zf (default: 'lmmse').
        protocol: In the partition: physical, or paper to follow the authors' simulator
            (default: 'physical').
        modulation: In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam
            (default: '16qam').
        budget: In the partition: evaluations per decision (default: a scheduler's own; in
            training 8, or 1 under select).
        policy: your own network as module:factory, for runs trained with it.
        horizon: In the cell and the network: slots of 0.5 ms over which the metrics are
            measured (default: 200).
        warmup: In the cell and the network: slots simulated before the horizon; the metrics
            leave them out (default: 0).
        direction: In the cell and the network: uplink or downlink (default: 'uplink' in the
            cell, 'downlink' in the network).
        layers: In the cell and the network: the most users that are served together on one
            subband (default: 8).
        subbands: In the cell and the network: equal parts of the band, each with its own
            users; it divides F (default: 1).
        overhead: In the cell and the network: the share of 5G NR's resource grid that is
            not data; 'off' uses the whole band.
        speed_kmh: In the cell and the network: the users' speed, or a range LOW HIGH; on
            dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0)).
        doppler: In the cell and the network: on dense-urban, what has a Doppler shift of
            its own: each cluster or each ray (default: 'cluster').
        sample_ms: In the cell and the network: the time between the steps of a stored trace
            (default: one slot).
        csi_period: In the cell and the network: slots from one sounding of the channel to
            the next (default: 10).
        csi_delay: In the cell and the network: slots from a sounding until it can be used
            (default: 0).
        shared_precoder: In the cell and the network: one precoder for all subcarriers of a
            subband (default: False).
        robust_prediction: In the cell and the network: predicted rates allow for the
            estimate's noise and age (default: False).
        power_dbm: In the cell and the network: the base station's transmit power, in place
            of --snr, or 'off'.
        neighbour_load: In the cell and the network: the probability that another sector
            uses a subband (default: 0.0).
        neighbour_gain_db: In the cell and the network: what the other sectors' beams
            deliver above an even spread of their power (default: 0.0).
        noise_figure_db: In the cell and the network: the users' noise figure, with --power-
            dbm (default: 7.0).
        station_noise_figure_db: In the cell and the network: the base station's noise
            figure, for sounding (default: 5.0).
        sounding_power_dbm: In the cell and the network: the users' power for sounding, with
            --power-dbm (default: 23.0).
        link: In the cell and the network: shannon, or mcs for 5G NR schemes with block
            errors (default: 'shannon').
        feedback_delay: In the cell and the network: slots until the base station learns if
            a block arrived (default: 0).
        harq: In the cell and the network: the maximum number of transmissions of one block
            (default: 1).
        tdd: In the cell and the network: a pattern of downlink, special and uplink slots,
            such as DDDSU.
        sinr_cap: In the cell and the network: cap each subcarrier's SINR by the block's
            modulation (default: with subbands).
        traffic: In the cell and the network: full, packets, files, ftp, xr or
            module:function (default: 'full').
        load: In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14
            for packets, 8 for files).
        packet_size: In the cell and the network: a packet's size in bit/s/Hz times slots
            (default: 6 for packets, 16 for files).
        deadline: In the cell and the network: slots in which a packet must be delivered
            (default: 6 for packets, 20 for xr).
        load_mbps: In the cell and the network: the cell's offered rate in Mbit/s (default:
            70 for ftp).
        file_mb: In the cell and the network: the size of a file in megabytes (default: 0.5
            for ftp).
        bitrate_mbps: In the cell and the network: each user's video rate in Mbit/s
            (default: 8 for xr).
        window: In the cell and the network: slots over which the observed throughput is
            averaged (default: 50).
        show_slots_left: In the cell and the network: show the slots that are left in the
            observation (default: yes).
        geomean_reward: In the cell and the network: the headline reward of full buffers:
            rise, average, running (default: rise).
        tuning: In the cell and the network: the presets whose tuning the built-in rules
            use: city or urban (default: city).
        continuing: In the cell and the network: short for show_slots_left=False,
            sinr_cap=True, geomean_reward=average, tuning=urban (default: False).
        action: In the cell and the network: what an action is: weights, weights+margin,
            select, allocation (default: 'weights' in the cell, 'coordinate' in the
            network).
        backoff_db: In the cell and the network: each user's first back-off (default: under
            mcs 3 in the uplink, 2 in the downlink).
        layer_cap: In the cell and the network: the scheduler's own limit, below layers.
        fit_mcs: In the cell and the network: no faster MCS than empties the queue; in a
            packet's last slot, one that finishes it (default: False).
        olla_step_db: In the cell and the network: what a failed block adds to the back-off;
            0 turns it off (default: 1.0).
        target_bler: In the cell and the network: the outer loop's target for the block
            error rate (default: 0.1).
        show_feedback: In the cell and the network: show the fate of each user's first
            attempts (default: False).
        precoder: In the cell and the network: rzf, water-filling, wmmse, or a function
            (estimate, weight) (default: 'rzf').
        predictor: In the cell and the network: wiener, or a function (soundings, ahead).
        link_adaptation: In the cell and the network: olla, or a function (sinr_db,
            feedback) (default: 'olla').
        genie: In the cell and the network: for the oracle: know the true channel and
            interference, and each block's best MCS (default: False).
        sites: In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7).
        victims: In the network: users of other sectors whose channels each sector estimates
            (default: 30).
        backhaul_delay: In the network: slots until a sector learns the state of its victims
            (default: 4).
        interference_window: In the network: reports over which the link averages the
            interference that a user measured (default: 8).
        regularization: In the network: the factor on the precoder's n I (default: 0.1 under
            coordinate, and else 1 as in the cell).
    """
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city' in the partition, 'city-sub6' in the cell, 'dense-urban-network' in the network)."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in the network)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'beaches' in the partition, 'ls' in the cell, 'ls' in the network)."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the network)."""
    slots: _Int
    """In the partition: time slots, T (default: 2)."""
    receiver: str
    """In the partition: linear receiver: lmmse or zf (default: 'lmmse')."""
    protocol: str
    """In the partition: physical, or paper to follow the authors' simulator (default: 'physical')."""
    modulation: str
    """In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam')."""
    budget: _Int | None
    """In the partition: evaluations per decision (default: a scheduler's own; in training 8, or 1 under select)."""
    policy: Any
    """your own network as module:factory, for runs trained with it."""
    horizon: _Int
    """In the cell and the network: slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """In the cell and the network: slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """In the cell and the network: uplink or downlink (default: 'uplink' in the cell, 'downlink' in the network)."""
    layers: _Int
    """In the cell and the network: the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """In the cell and the network: equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """In the cell and the network: the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """In the cell and the network: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """In the cell and the network: on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """In the cell and the network: the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """In the cell and the network: slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """In the cell and the network: slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """In the cell and the network: one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """In the cell and the network: predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """In the cell and the network: the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """In the cell and the network: the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """In the cell and the network: what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """In the cell and the network: the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """In the cell and the network: the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """In the cell and the network: the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """In the cell and the network: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """In the cell and the network: slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """In the cell and the network: the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """In the cell and the network: a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """In the cell and the network: cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """In the cell and the network: full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """In the cell and the network: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """In the cell and the network: slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """In the cell and the network: the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """In the cell and the network: the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """In the cell and the network: each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """In the cell and the network: slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """In the cell and the network: show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """In the cell and the network: the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """In the cell and the network: the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """In the cell and the network: short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    action: str
    """In the cell and the network: what an action is: weights, weights+margin, select, allocation (default: 'weights' in the cell, 'coordinate' in the network)."""
    backoff_db: _Float | None
    """In the cell and the network: each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)."""
    layer_cap: _Int | None
    """In the cell and the network: the scheduler's own limit, below layers."""
    fit_mcs: _Bool
    """In the cell and the network: no faster MCS than empties the queue; in a packet's last slot, one that finishes it (default: False)."""
    olla_step_db: _Float
    """In the cell and the network: what a failed block adds to the back-off; 0 turns it off (default: 1.0)."""
    target_bler: _Float
    """In the cell and the network: the outer loop's target for the block error rate (default: 0.1)."""
    show_feedback: _Bool
    """In the cell and the network: show the fate of each user's first attempts (default: False)."""
    precoder: Any
    """In the cell and the network: rzf, water-filling, wmmse, or a function (estimate, weight) (default: 'rzf')."""
    predictor: Any
    """In the cell and the network: wiener, or a function (soundings, ahead)."""
    link_adaptation: Any
    """In the cell and the network: olla, or a function (sinr_db, feedback) (default: 'olla')."""
    genie: _Bool
    """In the cell and the network: for the oracle: know the true channel and interference, and each block's best MCS (default: False)."""
    sites: _Int
    """In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7)."""
    victims: _Int
    """In the network: users of other sectors whose channels each sector estimates (default: 30)."""
    backhaul_delay: _Int
    """In the network: slots until a sector learns the state of its victims (default: 4)."""
    interference_window: _Int
    """In the network: reports over which the link averages the interference that a user measured (default: 8)."""
    regularization: _Float | None
    """In the network: the factor on the precoder's n I (default: 0.1 under coordinate, and else 1 as in the cell)."""

class TrainKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city' in the partition, 'city-sub6' in the cell, 'dense-urban-network' in the
            network).
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in
            the network).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: (12.0, 28.0) in the partition, 20.0 in the cell, 20.0 in the
            network).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'beaches' in the partition, 'ls' in the cell, 'ls' in the network).
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the
            network).
        slots: In the partition: time slots, T (default: 2).
        receiver: In the partition: linear receiver: lmmse or zf (default: 'lmmse').
        protocol: In the partition: physical, or paper to follow the authors' simulator
            (default: 'physical').
        objective: In the partition: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or
            module:function (default: 'min-sinr').
        modulation: In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam
            (default: '16qam').
        budget: In the partition: evaluations per decision (default: a scheduler's own; in
            training 8, or 1 under select).
        algo: ppo, or in the partition imitation or a2c (default: 'ppo').
        policy: the network: forecast (the default under swap), forecast+, graph, mlp, or
            your own torch module as module:factory.
        steps: In the partition: environment steps in all; each sample is one (default:
            2,000,000 with several samples, else 400,000). In the cell and the network:
            environment steps in all, rounded up to whole rounds (default: 400000 in the
            cell, 2100000 in the network).
        seed: seed of the weights, the channels and the actions (default: 0).
        width: features of a user in the network; the mlp has 8 times as many (default: 32
            in the partition, 64 in the cell, 32 in the network).
        rollout: In the partition: steps between PPO's updates, fewer above 16 users
            (default: 8,192 with several samples, else 4,096). In the cell and the network:
            steps between PPO's updates; in the partition, fewer above 16 users (default:
            8192 in the cell, 1134 in the network).
        minibatches: gradient steps for each pass over a rollout (default: 8 in the
            partition, 4 in the cell, 2 in the network).
        epochs: PPO's passes over a rollout (default: 1 in the partition, 2 in the cell, 2
            in the network).
        learning_rate: In the partition: at the start; it falls linearly to zero (default:
            0.01 with several samples, else 0.003). In the cell and the network: at the
            start; it falls linearly to zero (default: 0.002 in the cell, 0.004 in the
            network).
        gamma: In the partition: discount (default: 0 with several samples, else 0.8). In
            the cell and the network: discount (default: 0.95 in the cell, 0.0 in the
            network).
        gae_lambda: In the partition: lambda of the advantage estimate (default: 0 with
            several samples, else 0.4). In the cell and the network: lambda of the advantage
            estimate (default: 0.5 in the cell, 0.0 in the network).
        validation: held-out realizations that choose the best checkpoint (default: 1000 in
            the partition, 200 in the cell, 2 in the network).
        checkpoint_steps: In the partition: steps between checkpoints (default: 200,000 with
            several samples, else 50,000). In the cell and the network: steps between
            checkpoints (default: 250000 in the cell, 350000 in the network).
        action: In the partition: action mode: swap or select (default: 'swap').
        start: In the partition: the first schedule under swap: random, or pairwise (default
            for forecast).
        revert: In the partition: undo a step that does worse (default: yes, but not for
            forecast).
        teacher: In the partition: the share of the steps that learn by imitation, before
            ppo or a2c begins (default: 0; under --algo imitation, 1).
        samples: In the partition: swaps that PPO samples in each state; their mean replaces
            the critic (default: 16 for forecast, but 1 with --teacher, --gamma or --gae-
            lambda; else 1).
        mix: In the partition: more sizes to train on, as BxUxT or BxUxT:BUDGET; 'default'
            adds the main size with a random start and without the error covariance
            (default: ()).
        entropy: In the partition: weight of the entropy bonus (default: 0.1 with several
            samples, else 0.01).
        reference: In the partition: auto finds the optimum for the validation gap; off
            skips that (default: 'auto').
        horizon: In the cell and the network: slots of 0.5 ms over which the metrics are
            measured (default: 200).
        warmup: In the cell and the network: slots simulated before the horizon; the metrics
            leave them out (default: 0).
        direction: In the cell and the network: uplink or downlink (default: 'uplink' in the
            cell, 'downlink' in the network).
        layers: In the cell and the network: the most users that are served together on one
            subband (default: 8).
        subbands: In the cell and the network: equal parts of the band, each with its own
            users; it divides F (default: 1).
        overhead: In the cell and the network: the share of 5G NR's resource grid that is
            not data; 'off' uses the whole band.
        speed_kmh: In the cell and the network: the users' speed, or a range LOW HIGH; on
            dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0)).
        doppler: In the cell and the network: on dense-urban, what has a Doppler shift of
            its own: each cluster or each ray (default: 'cluster').
        sample_ms: In the cell and the network: the time between the steps of a stored trace
            (default: one slot).
        csi_period: In the cell and the network: slots from one sounding of the channel to
            the next (default: 10).
        csi_delay: In the cell and the network: slots from a sounding until it can be used
            (default: 0).
        shared_precoder: In the cell and the network: one precoder for all subcarriers of a
            subband (default: False).
        robust_prediction: In the cell and the network: predicted rates allow for the
            estimate's noise and age (default: False).
        power_dbm: In the cell and the network: the base station's transmit power, in place
            of --snr, or 'off'.
        neighbour_load: In the cell and the network: the probability that another sector
            uses a subband (default: 0.0).
        neighbour_gain_db: In the cell and the network: what the other sectors' beams
            deliver above an even spread of their power (default: 0.0).
        noise_figure_db: In the cell and the network: the users' noise figure, with --power-
            dbm (default: 7.0).
        station_noise_figure_db: In the cell and the network: the base station's noise
            figure, for sounding (default: 5.0).
        sounding_power_dbm: In the cell and the network: the users' power for sounding, with
            --power-dbm (default: 23.0).
        link: In the cell and the network: shannon, or mcs for 5G NR schemes with block
            errors (default: 'shannon').
        feedback_delay: In the cell and the network: slots until the base station learns if
            a block arrived (default: 0).
        harq: In the cell and the network: the maximum number of transmissions of one block
            (default: 1).
        tdd: In the cell and the network: a pattern of downlink, special and uplink slots,
            such as DDDSU.
        sinr_cap: In the cell and the network: cap each subcarrier's SINR by the block's
            modulation (default: with subbands).
        traffic: In the cell and the network: full, packets, files, ftp, xr or
            module:function (default: 'full').
        load: In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14
            for packets, 8 for files).
        packet_size: In the cell and the network: a packet's size in bit/s/Hz times slots
            (default: 6 for packets, 16 for files).
        deadline: In the cell and the network: slots in which a packet must be delivered
            (default: 6 for packets, 20 for xr).
        load_mbps: In the cell and the network: the cell's offered rate in Mbit/s (default:
            70 for ftp).
        file_mb: In the cell and the network: the size of a file in megabytes (default: 0.5
            for ftp).
        bitrate_mbps: In the cell and the network: each user's video rate in Mbit/s
            (default: 8 for xr).
        window: In the cell and the network: slots over which the observed throughput is
            averaged (default: 50).
        show_slots_left: In the cell and the network: show the slots that are left in the
            observation (default: yes).
        geomean_reward: In the cell and the network: the headline reward of full buffers:
            rise, average, running (default: rise).
        tuning: In the cell and the network: the presets whose tuning the built-in rules
            use: city or urban (default: city).
        continuing: In the cell and the network: short for show_slots_left=False,
            sinr_cap=True, geomean_reward=average, tuning=urban (default: False).
        exploration: In the cell: standard deviation of the noise on each user's log weight
            (default: 0.4). In the network: standard deviation of the noise on priorities
            and prices (default: 0.08).
        margin_exploration: In the cell: the same for its margin, in units of 6 dB (default:
            0.2). In the network: the same for the margins, in units of 6 dB (default:
            0.04).
        reads_horizon: In the cell: give the network the inputs of release 0.2.0 (default:
            no).
        urban_inputs: In the cell: give the network the inputs and margins of the urban
            tuning (default: as --tuning).
        solidarity: In the cell: weight of the other users in each user's advantage
            (default: 1.0).
        sites: In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7).
        victims: In the network: users of other sectors whose channels each sector estimates
            (default: 30).
        backhaul_delay: In the network: slots until a sector learns the state of its victims
            (default: 4).
        olla_step_db: In the network: the step of the agent's outer loop after a failure
            (default: 0.15).
        target_bler: In the network: the block error rate at which that loop settles
            (default: 0.08).
        backoff_db: In the network: the back-off at which that loop starts (default: 0.0).
        regularization: In the network: the agent's factor on the precoder's n I (default:
            0.08).
        prior_rate: In the network: where a user's mean throughput starts in the agent's
            inputs, in bit/s/Hz (default: 0.2).
    """
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city' in the partition, 'city-sub6' in the cell, 'dense-urban-network' in the network)."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 16 in the partition, 32 in the cell, 10 in the network)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: (12.0, 28.0) in the partition, 20.0 in the cell, 20.0 in the network)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'beaches' in the partition, 'ls' in the cell, 'ls' in the network)."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 6.0 in the partition, 'auto' in the cell, 'auto' in the network)."""
    slots: _Int
    """In the partition: time slots, T (default: 2)."""
    receiver: str
    """In the partition: linear receiver: lmmse or zf (default: 'lmmse')."""
    protocol: str
    """In the partition: physical, or paper to follow the authors' simulator (default: 'physical')."""
    objective: Any
    """In the partition: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default: 'min-sinr')."""
    modulation: str
    """In the partition: constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam')."""
    budget: _Int | None
    """In the partition: evaluations per decision (default: a scheduler's own; in training 8, or 1 under select)."""
    algo: str
    """ppo, or in the partition imitation or a2c (default: 'ppo')."""
    policy: Any
    """the network: forecast (the default under swap), forecast+, graph, mlp, or your own torch module as module:factory."""
    steps: _Int | None
    """In the partition: environment steps in all; each sample is one (default: 2,000,000 with several samples, else 400,000). In the cell and the network: environment steps in all, rounded up to whole rounds (default: 400000 in the cell, 2100000 in the network)."""
    seed: _Int
    """seed of the weights, the channels and the actions (default: 0)."""
    width: _Int
    """features of a user in the network; the mlp has 8 times as many (default: 32 in the partition, 64 in the cell, 32 in the network)."""
    rollout: _Int | None
    """In the partition: steps between PPO's updates, fewer above 16 users (default: 8,192 with several samples, else 4,096). In the cell and the network: steps between PPO's updates; in the partition, fewer above 16 users (default: 8192 in the cell, 1134 in the network)."""
    minibatches: _Int
    """gradient steps for each pass over a rollout (default: 8 in the partition, 4 in the cell, 2 in the network)."""
    epochs: _Int
    """PPO's passes over a rollout (default: 1 in the partition, 2 in the cell, 2 in the network)."""
    learning_rate: _Float | None
    """In the partition: at the start; it falls linearly to zero (default: 0.01 with several samples, else 0.003). In the cell and the network: at the start; it falls linearly to zero (default: 0.002 in the cell, 0.004 in the network)."""
    gamma: _Float | None
    """In the partition: discount (default: 0 with several samples, else 0.8). In the cell and the network: discount (default: 0.95 in the cell, 0.0 in the network)."""
    gae_lambda: _Float | None
    """In the partition: lambda of the advantage estimate (default: 0 with several samples, else 0.4). In the cell and the network: lambda of the advantage estimate (default: 0.5 in the cell, 0.0 in the network)."""
    validation: _Int
    """held-out realizations that choose the best checkpoint (default: 1000 in the partition, 200 in the cell, 2 in the network)."""
    checkpoint_steps: _Int | None
    """In the partition: steps between checkpoints (default: 200,000 with several samples, else 50,000). In the cell and the network: steps between checkpoints (default: 250000 in the cell, 350000 in the network)."""
    action: str
    """In the partition: action mode: swap or select (default: 'swap')."""
    start: str | None
    """In the partition: the first schedule under swap: random, or pairwise (default for forecast)."""
    revert: _Bool | None
    """In the partition: undo a step that does worse (default: yes, but not for forecast)."""
    teacher: _Float | None
    """In the partition: the share of the steps that learn by imitation, before ppo or a2c begins (default: 0; under --algo imitation, 1)."""
    samples: _Int | None
    """In the partition: swaps that PPO samples in each state; their mean replaces the critic (default: 16 for forecast, but 1 with --teacher, --gamma or --gae-lambda; else 1)."""
    mix: str | Sequence[str]
    """In the partition: more sizes to train on, as BxUxT or BxUxT:BUDGET; 'default' adds the main size with a random start and without the error covariance (default: ())."""
    entropy: _Float | None
    """In the partition: weight of the entropy bonus (default: 0.1 with several samples, else 0.01)."""
    reference: str
    """In the partition: auto finds the optimum for the validation gap; off skips that (default: 'auto')."""
    horizon: _Int
    """In the cell and the network: slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """In the cell and the network: slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """In the cell and the network: uplink or downlink (default: 'uplink' in the cell, 'downlink' in the network)."""
    layers: _Int
    """In the cell and the network: the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """In the cell and the network: equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """In the cell and the network: the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """In the cell and the network: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """In the cell and the network: on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """In the cell and the network: the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """In the cell and the network: slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """In the cell and the network: slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """In the cell and the network: one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """In the cell and the network: predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """In the cell and the network: the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """In the cell and the network: the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """In the cell and the network: what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """In the cell and the network: the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """In the cell and the network: the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """In the cell and the network: the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """In the cell and the network: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """In the cell and the network: slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """In the cell and the network: the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """In the cell and the network: a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """In the cell and the network: cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """In the cell and the network: full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """In the cell and the network: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """In the cell and the network: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """In the cell and the network: slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """In the cell and the network: the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """In the cell and the network: the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """In the cell and the network: each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """In the cell and the network: slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """In the cell and the network: show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """In the cell and the network: the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """In the cell and the network: the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """In the cell and the network: short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    exploration: _Float
    """In the cell: standard deviation of the noise on each user's log weight (default: 0.4). In the network: standard deviation of the noise on priorities and prices (default: 0.08)."""
    margin_exploration: _Float
    """In the cell: the same for its margin, in units of 6 dB (default: 0.2). In the network: the same for the margins, in units of 6 dB (default: 0.04)."""
    reads_horizon: _Bool
    """In the cell: give the network the inputs of release 0.2.0 (default: no)."""
    urban_inputs: _Bool | None
    """In the cell: give the network the inputs and margins of the urban tuning (default: as --tuning)."""
    solidarity: _Float
    """In the cell: weight of the other users in each user's advantage (default: 1.0)."""
    sites: _Int
    """In the network: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7)."""
    victims: _Int
    """In the network: users of other sectors whose channels each sector estimates (default: 30)."""
    backhaul_delay: _Int
    """In the network: slots until a sector learns the state of its victims (default: 4)."""
    olla_step_db: _Float
    """In the network: the step of the agent's outer loop after a failure (default: 0.15)."""
    target_bler: _Float
    """In the network: the block error rate at which that loop settles (default: 0.08)."""
    backoff_db: _Float
    """In the network: the back-off at which that loop starts (default: 0.0)."""
    regularization: _Float
    """In the network: the agent's factor on the precoder's n I (default: 0.08)."""
    prior_rate: _Float
    """In the network: where a user's mean throughput starts in the agent's inputs, in bit/s/Hz (default: 0.2)."""

class PartitionKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 16).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'beaches').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 6.0).
        slots: time slots, T (default: 2).
        receiver: linear receiver: lmmse or zf (default: 'lmmse').
        protocol: physical, or paper to follow the authors' simulator (default: 'physical').
        objective: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default:
            'min-sinr').
        modulation: constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam').
        budget: evaluations in an episode (default: 8).
        action: swap exchanges two users; select gives each user a score (default: 'swap').
        reward: objective, or improvement for the rise of the best so far (default:
            'objective').
        revert: return to the best schedule after a step that does worse (default: False).
        start: the first schedule under swap: random or pairwise (default: 'random').
        covariance: add error_correlation to the observation (default: False).
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
    """
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 16)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'beaches')."""
    power_control_db: _Float | None
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 6.0)."""
    slots: _Int
    """time slots, T (default: 2)."""
    receiver: str
    """linear receiver: lmmse or zf (default: 'lmmse')."""
    protocol: str
    """physical, or paper to follow the authors' simulator (default: 'physical')."""
    objective: Any
    """min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default: 'min-sinr')."""
    modulation: str
    """constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam')."""
    budget: _Int
    """evaluations in an episode (default: 8)."""
    action: str
    """swap exchanges two users; select gives each user a score (default: 'swap')."""
    reward: str
    """objective, or improvement for the rise of the best so far (default: 'objective')."""
    revert: _Bool
    """return to the best schedule after a step that does worse (default: False)."""
    start: str
    """the first schedule under swap: random or pairwise (default: 'random')."""
    covariance: _Bool
    """add error_correlation to the observation (default: False)."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""

class PartitionVectorKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 16).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'beaches').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 6.0).
        slots: time slots, T (default: 2).
        receiver: linear receiver: lmmse or zf (default: 'lmmse').
        protocol: physical, or paper to follow the authors' simulator (default: 'physical').
        objective: min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default:
            'min-sinr').
        modulation: constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam').
        budget: evaluations in an episode (default: 8).
        action: swap exchanges two users; select gives each user a score (default: 'swap').
        reward: objective, or improvement for the rise of the best so far (default:
            'objective').
        revert: return to the best schedule after a step that does worse (default: False).
        start: the first schedule under swap: random or pairwise (default: 'random').
        covariance: add error_correlation to the observation (default: False).
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
        autoreset_mode: as in Gymnasium (default: 'NextStep').
        max_episode_steps: truncate an episode after this many steps.
    """
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 16)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'beaches')."""
    power_control_db: _Float | None
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 6.0)."""
    slots: _Int
    """time slots, T (default: 2)."""
    receiver: str
    """linear receiver: lmmse or zf (default: 'lmmse')."""
    protocol: str
    """physical, or paper to follow the authors' simulator (default: 'physical')."""
    objective: Any
    """min-sinr, mean-sinr, sum-rate, sum-mse, ber, or module:function (default: 'min-sinr')."""
    modulation: str
    """constellation: bpsk, qpsk, 16qam, 64qam, 256qam (default: '16qam')."""
    budget: _Int
    """evaluations in an episode (default: 8)."""
    action: str
    """swap exchanges two users; select gives each user a score (default: 'swap')."""
    reward: str
    """objective, or improvement for the rise of the best so far (default: 'objective')."""
    revert: _Bool
    """return to the best schedule after a step that does worse (default: False)."""
    start: str
    """the first schedule under swap: random or pairwise (default: 'random')."""
    covariance: _Bool
    """add error_correlation to the observation (default: False)."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""
    autoreset_mode: AutoresetMode | str
    """as in Gymnasium (default: 'NextStep')."""
    max_episode_steps: _Int | None
    """truncate an episode after this many steps."""

class CellKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        preset: cell, deadlines, downlink, urban, ftp, xr; other keywords override it
            (default: 'cell').
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city-sub6').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 32).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'ls').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 'auto').
        horizon: slots of 0.5 ms over which the metrics are measured (default: 200).
        warmup: slots simulated before the horizon; the metrics leave them out (default: 0).
        direction: uplink or downlink (default: 'uplink').
        layers: the most users that are served together on one subband (default: 8).
        subbands: equal parts of the band, each with its own users; it divides F (default:
            1).
        overhead: the share of 5G NR's resource grid that is not data; 'off' uses the whole
            band.
        speed_kmh: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS
            (default: (3.0, 10.0)).
        doppler: on dense-urban, what has a Doppler shift of its own: each cluster or each
            ray (default: 'cluster').
        sample_ms: the time between the steps of a stored trace (default: one slot).
        csi_period: slots from one sounding of the channel to the next (default: 10).
        csi_delay: slots from a sounding until it can be used (default: 0).
        shared_precoder: one precoder for all subcarriers of a subband (default: False).
        robust_prediction: predicted rates allow for the estimate's noise and age (default:
            False).
        power_dbm: the base station's transmit power, in place of --snr, or 'off'.
        neighbour_load: the probability that another sector uses a subband (default: 0.0).
        neighbour_gain_db: what the other sectors' beams deliver above an even spread of
            their power (default: 0.0).
        noise_figure_db: the users' noise figure, with --power-dbm (default: 7.0).
        station_noise_figure_db: the base station's noise figure, for sounding (default:
            5.0).
        sounding_power_dbm: the users' power for sounding, with --power-dbm (default: 23.0).
        link: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon').
        feedback_delay: slots until the base station learns if a block arrived (default: 0).
        harq: the maximum number of transmissions of one block (default: 1).
        tdd: a pattern of downlink, special and uplink slots, such as DDDSU.
        sinr_cap: cap each subcarrier's SINR by the block's modulation (default: with
            subbands).
        traffic: full, packets, files, ftp, xr or module:function (default: 'full').
        load: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files).
        packet_size: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for
            files).
        deadline: slots in which a packet must be delivered (default: 6 for packets, 20 for
            xr).
        load_mbps: the cell's offered rate in Mbit/s (default: 70 for ftp).
        file_mb: the size of a file in megabytes (default: 0.5 for ftp).
        bitrate_mbps: each user's video rate in Mbit/s (default: 8 for xr).
        window: slots over which the observed throughput is averaged (default: 50).
        show_slots_left: show the slots that are left in the observation (default: yes).
        geomean_reward: the headline reward of full buffers: rise, average, running
            (default: rise).
        tuning: the presets whose tuning the built-in rules use: city or urban (default:
            city).
        continuing: short for show_slots_left=False, sinr_cap=True, geomean_reward=average,
            tuning=urban (default: False).
        action: what an action is: weights, weights+margin, select, allocation (default:
            'weights').
        backoff_db: each user's first back-off (default: under mcs 3 in the uplink, 2 in the
            downlink).
        layer_cap: the scheduler's own limit, below layers.
        fit_mcs: no faster MCS than empties the queue; in a packet's last slot, one that
            finishes it (default: False).
        olla_step_db: what a failed block adds to the back-off; 0 turns it off (default:
            1.0).
        target_bler: the outer loop's target for the block error rate (default: 0.1).
        show_feedback: show the fate of each user's first attempts (default: False).
        precoder: rzf, water-filling, wmmse, or a function (estimate, weight) (default:
            'rzf').
        predictor: wiener, or a function (soundings, ahead).
        link_adaptation: olla, or a function (sinr_db, feedback) (default: 'olla').
        genie: for the oracle: know the true channel and interference, and each block's best
            MCS (default: False).
        reward: headline, sum-rate, or a function of a step's info (default: 'headline').
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
    """
    preset: str | None
    """cell, deadlines, downlink, urban, ftp, xr; other keywords override it (default: 'cell')."""
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city-sub6')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 32)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'ls')."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 'auto')."""
    horizon: _Int
    """slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """uplink or downlink (default: 'uplink')."""
    layers: _Int
    """the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    action: str
    """what an action is: weights, weights+margin, select, allocation (default: 'weights')."""
    backoff_db: _Float | None
    """each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)."""
    layer_cap: _Int | None
    """the scheduler's own limit, below layers."""
    fit_mcs: _Bool
    """no faster MCS than empties the queue; in a packet's last slot, one that finishes it (default: False)."""
    olla_step_db: _Float
    """what a failed block adds to the back-off; 0 turns it off (default: 1.0)."""
    target_bler: _Float
    """the outer loop's target for the block error rate (default: 0.1)."""
    show_feedback: _Bool
    """show the fate of each user's first attempts (default: False)."""
    precoder: Any
    """rzf, water-filling, wmmse, or a function (estimate, weight) (default: 'rzf')."""
    predictor: Any
    """wiener, or a function (soundings, ahead)."""
    link_adaptation: Any
    """olla, or a function (sinr_db, feedback) (default: 'olla')."""
    genie: _Bool
    """for the oracle: know the true channel and interference, and each block's best MCS (default: False)."""
    reward: Any
    """headline, sum-rate, or a function of a step's info (default: 'headline')."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""

class CellVectorKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        preset: cell, deadlines, downlink, urban, ftp, xr; other keywords override it
            (default: 'cell').
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'city-sub6').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 32).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'ls').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 'auto').
        horizon: slots of 0.5 ms over which the metrics are measured (default: 200).
        warmup: slots simulated before the horizon; the metrics leave them out (default: 0).
        direction: uplink or downlink (default: 'uplink').
        layers: the most users that are served together on one subband (default: 8).
        subbands: equal parts of the band, each with its own users; it divides F (default:
            1).
        overhead: the share of 5G NR's resource grid that is not data; 'off' uses the whole
            band.
        speed_kmh: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS
            (default: (3.0, 10.0)).
        doppler: on dense-urban, what has a Doppler shift of its own: each cluster or each
            ray (default: 'cluster').
        sample_ms: the time between the steps of a stored trace (default: one slot).
        csi_period: slots from one sounding of the channel to the next (default: 10).
        csi_delay: slots from a sounding until it can be used (default: 0).
        shared_precoder: one precoder for all subcarriers of a subband (default: False).
        robust_prediction: predicted rates allow for the estimate's noise and age (default:
            False).
        power_dbm: the base station's transmit power, in place of --snr, or 'off'.
        neighbour_load: the probability that another sector uses a subband (default: 0.0).
        neighbour_gain_db: what the other sectors' beams deliver above an even spread of
            their power (default: 0.0).
        noise_figure_db: the users' noise figure, with --power-dbm (default: 7.0).
        station_noise_figure_db: the base station's noise figure, for sounding (default:
            5.0).
        sounding_power_dbm: the users' power for sounding, with --power-dbm (default: 23.0).
        link: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon').
        feedback_delay: slots until the base station learns if a block arrived (default: 0).
        harq: the maximum number of transmissions of one block (default: 1).
        tdd: a pattern of downlink, special and uplink slots, such as DDDSU.
        sinr_cap: cap each subcarrier's SINR by the block's modulation (default: with
            subbands).
        traffic: full, packets, files, ftp, xr or module:function (default: 'full').
        load: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files).
        packet_size: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for
            files).
        deadline: slots in which a packet must be delivered (default: 6 for packets, 20 for
            xr).
        load_mbps: the cell's offered rate in Mbit/s (default: 70 for ftp).
        file_mb: the size of a file in megabytes (default: 0.5 for ftp).
        bitrate_mbps: each user's video rate in Mbit/s (default: 8 for xr).
        window: slots over which the observed throughput is averaged (default: 50).
        show_slots_left: show the slots that are left in the observation (default: yes).
        geomean_reward: the headline reward of full buffers: rise, average, running
            (default: rise).
        tuning: the presets whose tuning the built-in rules use: city or urban (default:
            city).
        continuing: short for show_slots_left=False, sinr_cap=True, geomean_reward=average,
            tuning=urban (default: False).
        action: what an action is: weights, weights+margin, select, allocation (default:
            'weights').
        backoff_db: each user's first back-off (default: under mcs 3 in the uplink, 2 in the
            downlink).
        layer_cap: the scheduler's own limit, below layers.
        fit_mcs: no faster MCS than empties the queue; in a packet's last slot, one that
            finishes it (default: False).
        olla_step_db: what a failed block adds to the back-off; 0 turns it off (default:
            1.0).
        target_bler: the outer loop's target for the block error rate (default: 0.1).
        show_feedback: show the fate of each user's first attempts (default: False).
        precoder: rzf, water-filling, wmmse, or a function (estimate, weight) (default:
            'rzf').
        predictor: wiener, or a function (soundings, ahead).
        link_adaptation: olla, or a function (sinr_db, feedback) (default: 'olla').
        genie: for the oracle: know the true channel and interference, and each block's best
            MCS (default: False).
        reward: headline, sum-rate, or a function of a step's info (default: 'headline').
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
        autoreset_mode: as in Gymnasium (default: 'NextStep').
        max_episode_steps: truncate an episode after this many steps.
    """
    preset: str | None
    """cell, deadlines, downlink, urban, ftp, xr; other keywords override it (default: 'cell')."""
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'city-sub6')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 32)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'ls')."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 'auto')."""
    horizon: _Int
    """slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """uplink or downlink (default: 'uplink')."""
    layers: _Int
    """the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    action: str
    """what an action is: weights, weights+margin, select, allocation (default: 'weights')."""
    backoff_db: _Float | None
    """each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)."""
    layer_cap: _Int | None
    """the scheduler's own limit, below layers."""
    fit_mcs: _Bool
    """no faster MCS than empties the queue; in a packet's last slot, one that finishes it (default: False)."""
    olla_step_db: _Float
    """what a failed block adds to the back-off; 0 turns it off (default: 1.0)."""
    target_bler: _Float
    """the outer loop's target for the block error rate (default: 0.1)."""
    show_feedback: _Bool
    """show the fate of each user's first attempts (default: False)."""
    precoder: Any
    """rzf, water-filling, wmmse, or a function (estimate, weight) (default: 'rzf')."""
    predictor: Any
    """wiener, or a function (soundings, ahead)."""
    link_adaptation: Any
    """olla, or a function (sinr_db, feedback) (default: 'olla')."""
    genie: _Bool
    """for the oracle: know the true channel and interference, and each block's best MCS (default: False)."""
    reward: Any
    """headline, sum-rate, or a function of a step's info (default: 'headline')."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""
    autoreset_mode: AutoresetMode | str
    """as in Gymnasium (default: 'NextStep')."""
    max_episode_steps: _Int | None
    """truncate an episode after this many steps."""

class NetworkKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        preset: network, network-ftp; other keywords override it (default: 'network').
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'dense-urban-network').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 10).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'ls').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 'auto').
        horizon: slots of 0.5 ms over which the metrics are measured (default: 200).
        warmup: slots simulated before the horizon; the metrics leave them out (default: 0).
        direction: uplink or downlink (default: 'downlink').
        layers: the most users that are served together on one subband (default: 8).
        subbands: equal parts of the band, each with its own users; it divides F (default:
            1).
        overhead: the share of 5G NR's resource grid that is not data; 'off' uses the whole
            band.
        speed_kmh: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS
            (default: (3.0, 10.0)).
        doppler: on dense-urban, what has a Doppler shift of its own: each cluster or each
            ray (default: 'cluster').
        sample_ms: the time between the steps of a stored trace (default: one slot).
        csi_period: slots from one sounding of the channel to the next (default: 10).
        csi_delay: slots from a sounding until it can be used (default: 0).
        shared_precoder: one precoder for all subcarriers of a subband (default: False).
        robust_prediction: predicted rates allow for the estimate's noise and age (default:
            False).
        power_dbm: the base station's transmit power, in place of --snr, or 'off'.
        neighbour_load: the probability that another sector uses a subband (default: 0.0).
        neighbour_gain_db: what the other sectors' beams deliver above an even spread of
            their power (default: 0.0).
        noise_figure_db: the users' noise figure, with --power-dbm (default: 7.0).
        station_noise_figure_db: the base station's noise figure, for sounding (default:
            5.0).
        sounding_power_dbm: the users' power for sounding, with --power-dbm (default: 23.0).
        link: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon').
        feedback_delay: slots until the base station learns if a block arrived (default: 0).
        harq: the maximum number of transmissions of one block (default: 1).
        tdd: a pattern of downlink, special and uplink slots, such as DDDSU.
        sinr_cap: cap each subcarrier's SINR by the block's modulation (default: with
            subbands).
        traffic: full, packets, files, ftp, xr or module:function (default: 'full').
        load: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files).
        packet_size: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for
            files).
        deadline: slots in which a packet must be delivered (default: 6 for packets, 20 for
            xr).
        load_mbps: the cell's offered rate in Mbit/s (default: 70 for ftp).
        file_mb: the size of a file in megabytes (default: 0.5 for ftp).
        bitrate_mbps: each user's video rate in Mbit/s (default: 8 for xr).
        window: slots over which the observed throughput is averaged (default: 50).
        show_slots_left: show the slots that are left in the observation (default: yes).
        geomean_reward: the headline reward of full buffers: rise, average, running
            (default: rise).
        tuning: the presets whose tuning the built-in rules use: city or urban (default:
            city).
        continuing: short for show_slots_left=False, sinr_cap=True, geomean_reward=average,
            tuning=urban (default: False).
        sites: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7).
        victims: users of other sectors whose channels each sector estimates (default: 30).
        backhaul_delay: slots until a sector learns the state of its victims (default: 4).
        action: what an action is: weights, weights+margin, select, allocation (default:
            'coordinate').
        backoff_db: each user's first back-off (default: under mcs 3 in the uplink, 2 in the
            downlink).
        layer_cap: the scheduler's own limit, below layers.
        fit_mcs: no faster MCS than empties the queue; in a packet's last slot, one that
            finishes it (default: False).
        olla_step_db: what a failed block adds to the back-off; 0 turns it off (default:
            1.0).
        target_bler: the outer loop's target for the block error rate (default: 0.1).
        show_feedback: show the fate of each user's first attempts (default: False).
        precoder: rzf, water-filling, wmmse, or a function (estimate, weight) (default:
            'rzf').
        predictor: wiener, or a function (soundings, ahead).
        link_adaptation: olla, or a function (sinr_db, feedback) (default: 'olla').
        genie: for the oracle: know the true channel and interference, and each block's best
            MCS (default: False).
        interference_window: reports over which the link averages the interference that a
            user measured (default: 8).
        regularization: the factor on the precoder's n I (default: 0.1 under coordinate, and
            else 1 as in the cell).
        reward: headline, local, sum-rate, or a function of a sector's info (default:
            'headline').
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
    """
    preset: str | None
    """network, network-ftp; other keywords override it (default: 'network')."""
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'dense-urban-network')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 10)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'ls')."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 'auto')."""
    horizon: _Int
    """slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """uplink or downlink (default: 'downlink')."""
    layers: _Int
    """the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    sites: _Int
    """sites of 3 sectors, with wrap-around: 7 or 19 (default: 7)."""
    victims: _Int
    """users of other sectors whose channels each sector estimates (default: 30)."""
    backhaul_delay: _Int
    """slots until a sector learns the state of its victims (default: 4)."""
    action: str
    """what an action is: weights, weights+margin, select, allocation (default: 'coordinate')."""
    backoff_db: _Float | None
    """each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)."""
    layer_cap: _Int | None
    """the scheduler's own limit, below layers."""
    fit_mcs: _Bool
    """no faster MCS than empties the queue; in a packet's last slot, one that finishes it (default: False)."""
    olla_step_db: _Float
    """what a failed block adds to the back-off; 0 turns it off (default: 1.0)."""
    target_bler: _Float
    """the outer loop's target for the block error rate (default: 0.1)."""
    show_feedback: _Bool
    """show the fate of each user's first attempts (default: False)."""
    precoder: Any
    """rzf, water-filling, wmmse, or a function (estimate, weight) (default: 'rzf')."""
    predictor: Any
    """wiener, or a function (soundings, ahead)."""
    link_adaptation: Any
    """olla, or a function (sinr_db, feedback) (default: 'olla')."""
    genie: _Bool
    """for the oracle: know the true channel and interference, and each block's best MCS (default: False)."""
    interference_window: _Int
    """reports over which the link averages the interference that a user measured (default: 8)."""
    regularization: _Float | None
    """the factor on the precoder's n I (default: 0.1 under coordinate, and else 1 as in the cell)."""
    reward: Any
    """headline, local, sum-rate, or a function of a sector's info (default: 'headline')."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""

class NetworkVectorKeywords(TypedDict, total=False):
    """
    A preset overrides these defaults. The texts are also those of the commands' flags.
    Where they say 'off', pass None. Where they list values, pass a sequence. Where they say
    module:name, you may pass the object.

    Keyword Args:
        preset: network, network-ftp; other keywords override it (default: 'network').
        channels: a name (see --list), a file, folder or glob, or module:factory (default:
            'dense-urban-network').
        key: the variable to read from a channel file.
        axes: a letter for each axis of that variable, such as nbu: b antenna, u user, n
            realization, f subcarrier, t time step, c sector, r real/imaginary, . first
            entry; (br) for two that share an axis.
        antennas: antennas of the base station, B (default: 16).
        users: single-antenna users, U (default: 10).
        antenna_rows: rows of the planar array that the antennas form (default: 1).
        subcarriers: subcarriers that share one schedule, F (default: 1).
        bandwidth_mhz: the band that the subcarriers span (default: 20.0).
        snr_db: SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range
            LOW HIGH (default: 20.0).
        estimator: channel estimator: beaches, ls, perfect or module:function (default:
            'ls').
        power_control_db: the most that a user's power may exceed the weakest user's, or
            'off' (default: 'auto').
        horizon: slots of 0.5 ms over which the metrics are measured (default: 200).
        warmup: slots simulated before the horizon; the metrics leave them out (default: 0).
        direction: uplink or downlink (default: 'downlink').
        layers: the most users that are served together on one subband (default: 8).
        subbands: equal parts of the band, each with its own users; it divides F (default:
            1).
        overhead: the share of 5G NR's resource grid that is not data; 'off' uses the whole
            band.
        speed_kmh: the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS
            (default: (3.0, 10.0)).
        doppler: on dense-urban, what has a Doppler shift of its own: each cluster or each
            ray (default: 'cluster').
        sample_ms: the time between the steps of a stored trace (default: one slot).
        csi_period: slots from one sounding of the channel to the next (default: 10).
        csi_delay: slots from a sounding until it can be used (default: 0).
        shared_precoder: one precoder for all subcarriers of a subband (default: False).
        robust_prediction: predicted rates allow for the estimate's noise and age (default:
            False).
        power_dbm: the base station's transmit power, in place of --snr, or 'off'.
        neighbour_load: the probability that another sector uses a subband (default: 0.0).
        neighbour_gain_db: what the other sectors' beams deliver above an even spread of
            their power (default: 0.0).
        noise_figure_db: the users' noise figure, with --power-dbm (default: 7.0).
        station_noise_figure_db: the base station's noise figure, for sounding (default:
            5.0).
        sounding_power_dbm: the users' power for sounding, with --power-dbm (default: 23.0).
        link: shannon, or mcs for 5G NR schemes with block errors (default: 'shannon').
        feedback_delay: slots until the base station learns if a block arrived (default: 0).
        harq: the maximum number of transmissions of one block (default: 1).
        tdd: a pattern of downlink, special and uplink slots, such as DDDSU.
        sinr_cap: cap each subcarrier's SINR by the block's modulation (default: with
            subbands).
        traffic: full, packets, files, ftp, xr or module:function (default: 'full').
        load: the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files).
        packet_size: a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for
            files).
        deadline: slots in which a packet must be delivered (default: 6 for packets, 20 for
            xr).
        load_mbps: the cell's offered rate in Mbit/s (default: 70 for ftp).
        file_mb: the size of a file in megabytes (default: 0.5 for ftp).
        bitrate_mbps: each user's video rate in Mbit/s (default: 8 for xr).
        window: slots over which the observed throughput is averaged (default: 50).
        show_slots_left: show the slots that are left in the observation (default: yes).
        geomean_reward: the headline reward of full buffers: rise, average, running
            (default: rise).
        tuning: the presets whose tuning the built-in rules use: city or urban (default:
            city).
        continuing: short for show_slots_left=False, sinr_cap=True, geomean_reward=average,
            tuning=urban (default: False).
        sites: sites of 3 sectors, with wrap-around: 7 or 19 (default: 7).
        victims: users of other sectors whose channels each sector estimates (default: 30).
        backhaul_delay: slots until a sector learns the state of its victims (default: 4).
        action: what an action is: weights, weights+margin, select, allocation (default:
            'coordinate').
        backoff_db: each user's first back-off (default: under mcs 3 in the uplink, 2 in the
            downlink).
        layer_cap: the scheduler's own limit, below layers.
        fit_mcs: no faster MCS than empties the queue; in a packet's last slot, one that
            finishes it (default: False).
        olla_step_db: what a failed block adds to the back-off; 0 turns it off (default:
            1.0).
        target_bler: the outer loop's target for the block error rate (default: 0.1).
        show_feedback: show the fate of each user's first attempts (default: False).
        precoder: rzf, water-filling, wmmse, or a function (estimate, weight) (default:
            'rzf').
        predictor: wiener, or a function (soundings, ahead).
        link_adaptation: olla, or a function (sinr_db, feedback) (default: 'olla').
        genie: for the oracle: know the true channel and interference, and each block's best
            MCS (default: False).
        interference_window: reports over which the link averages the interference that a
            user measured (default: 8).
        regularization: the factor on the precoder's n I (default: 0.1 under coordinate, and
            else 1 as in the cell).
        reward: headline, local, sum-rate, or a function of a sector's info (default:
            'headline').
        render_mode: ansi, rgb_array, or in a single environment human.
        info_prefix: a prefix for the info's keys, whose values are then arrays.
        autoreset_mode: as in Gymnasium (default: 'NextStep').
        max_episode_steps: truncate an episode after this many steps.
    """
    preset: str | None
    """network, network-ftp; other keywords override it (default: 'network')."""
    channels: Any
    """a name (see --list), a file, folder or glob, or module:factory (default: 'dense-urban-network')."""
    key: str | None
    """the variable to read from a channel file."""
    axes: str | None
    """a letter for each axis of that variable, such as nbu: b antenna, u user, n realization, f subcarrier, t time step, c sector, r real/imaginary, . first entry; (br) for two that share an axis."""
    antennas: _Int
    """antennas of the base station, B (default: 16)."""
    users: _Int
    """single-antenna users, U (default: 10)."""
    antenna_rows: _Int
    """rows of the planar array that the antennas form (default: 1)."""
    subcarriers: _Int
    """subcarriers that share one schedule, F (default: 1)."""
    bandwidth_mhz: _Float
    """the band that the subcarriers span (default: 20.0)."""
    snr_db: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """SNRs in dB, as 0 5 10 or 0:5:10. Training and environments draw from a range LOW HIGH (default: 20.0)."""
    estimator: Any
    """channel estimator: beaches, ls, perfect or module:function (default: 'ls')."""
    power_control_db: _Float | None | Literal["auto"]
    """the most that a user's power may exceed the weakest user's, or 'off' (default: 'auto')."""
    horizon: _Int
    """slots of 0.5 ms over which the metrics are measured (default: 200)."""
    warmup: _Int
    """slots simulated before the horizon; the metrics leave them out (default: 0)."""
    direction: str
    """uplink or downlink (default: 'downlink')."""
    layers: _Int
    """the most users that are served together on one subband (default: 8)."""
    subbands: _Int
    """equal parts of the band, each with its own users; it divides F (default: 1)."""
    overhead: _Float | None
    """the share of 5G NR's resource grid that is not data; 'off' uses the whole band."""
    speed_kmh: _Float | Sequence[_Float] | np.ndarray[Any, Any]
    """the users' speed, or a range LOW HIGH; on dense-urban, INDOORS OUTDOORS (default: (3.0, 10.0))."""
    doppler: str
    """on dense-urban, what has a Doppler shift of its own: each cluster or each ray (default: 'cluster')."""
    sample_ms: _Float | None
    """the time between the steps of a stored trace (default: one slot)."""
    csi_period: _Int
    """slots from one sounding of the channel to the next (default: 10)."""
    csi_delay: _Int
    """slots from a sounding until it can be used (default: 0)."""
    shared_precoder: _Bool
    """one precoder for all subcarriers of a subband (default: False)."""
    robust_prediction: _Bool
    """predicted rates allow for the estimate's noise and age (default: False)."""
    power_dbm: _Float | None
    """the base station's transmit power, in place of --snr, or 'off'."""
    neighbour_load: _Float
    """the probability that another sector uses a subband (default: 0.0)."""
    neighbour_gain_db: _Float
    """what the other sectors' beams deliver above an even spread of their power (default: 0.0)."""
    noise_figure_db: _Float
    """the users' noise figure, with --power-dbm (default: 7.0)."""
    station_noise_figure_db: _Float
    """the base station's noise figure, for sounding (default: 5.0)."""
    sounding_power_dbm: _Float
    """the users' power for sounding, with --power-dbm (default: 23.0)."""
    link: str
    """shannon, or mcs for 5G NR schemes with block errors (default: 'shannon')."""
    feedback_delay: _Int
    """slots until the base station learns if a block arrived (default: 0)."""
    harq: _Int
    """the maximum number of transmissions of one block (default: 1)."""
    tdd: str | None
    """a pattern of downlink, special and uplink slots, such as DDDSU."""
    sinr_cap: _Bool | None
    """cap each subcarrier's SINR by the block's modulation (default: with subbands)."""
    traffic: Any
    """full, packets, files, ftp, xr or module:function (default: 'full')."""
    load: _Float | None
    """the cell's offered rate in bit/s/Hz (default: 14 for packets, 8 for files)."""
    packet_size: _Float | None
    """a packet's size in bit/s/Hz times slots (default: 6 for packets, 16 for files)."""
    deadline: _Int | None
    """slots in which a packet must be delivered (default: 6 for packets, 20 for xr)."""
    load_mbps: _Float | None
    """the cell's offered rate in Mbit/s (default: 70 for ftp)."""
    file_mb: _Float | None
    """the size of a file in megabytes (default: 0.5 for ftp)."""
    bitrate_mbps: _Float | None
    """each user's video rate in Mbit/s (default: 8 for xr)."""
    window: _Int
    """slots over which the observed throughput is averaged (default: 50)."""
    show_slots_left: _Bool | None
    """show the slots that are left in the observation (default: yes)."""
    geomean_reward: str | None
    """the headline reward of full buffers: rise, average, running (default: rise)."""
    tuning: str | None
    """the presets whose tuning the built-in rules use: city or urban (default: city)."""
    continuing: _Bool
    """short for show_slots_left=False, sinr_cap=True, geomean_reward=average, tuning=urban (default: False)."""
    sites: _Int
    """sites of 3 sectors, with wrap-around: 7 or 19 (default: 7)."""
    victims: _Int
    """users of other sectors whose channels each sector estimates (default: 30)."""
    backhaul_delay: _Int
    """slots until a sector learns the state of its victims (default: 4)."""
    action: str
    """what an action is: weights, weights+margin, select, allocation (default: 'coordinate')."""
    backoff_db: _Float | None
    """each user's first back-off (default: under mcs 3 in the uplink, 2 in the downlink)."""
    layer_cap: _Int | None
    """the scheduler's own limit, below layers."""
    fit_mcs: _Bool
    """no faster MCS than empties the queue; in a packet's last slot, one that finishes it (default: False)."""
    olla_step_db: _Float
    """what a failed block adds to the back-off; 0 turns it off (default: 1.0)."""
    target_bler: _Float
    """the outer loop's target for the block error rate (default: 0.1)."""
    show_feedback: _Bool
    """show the fate of each user's first attempts (default: False)."""
    precoder: Any
    """rzf, water-filling, wmmse, or a function (estimate, weight) (default: 'rzf')."""
    predictor: Any
    """wiener, or a function (soundings, ahead)."""
    link_adaptation: Any
    """olla, or a function (sinr_db, feedback) (default: 'olla')."""
    genie: _Bool
    """for the oracle: know the true channel and interference, and each block's best MCS (default: False)."""
    interference_window: _Int
    """reports over which the link averages the interference that a user measured (default: 8)."""
    regularization: _Float | None
    """the factor on the precoder's n I (default: 0.1 under coordinate, and else 1 as in the cell)."""
    reward: Any
    """headline, local, sum-rate, or a function of a sector's info (default: 'headline')."""
    render_mode: str | None
    """ansi, rgb_array, or in a single environment human."""
    info_prefix: str
    """a prefix for the info's keys, whose values are then arrays."""
    autoreset_mode: AutoresetMode | str
    """as in Gymnasium (default: 'NextStep')."""
    max_episode_steps: _Int | None
    """truncate an episode after this many steps."""
