"""Figure 7D: whether the Clopath rule makes strong connections mutual, among ten neurons connected all to all.

"tabled" is the network of the paper's Tables S2 and S3, driven by a bump of Poisson input that jumps about.
Two protocols of ours force the spikes: at "graded" Poisson rates, and in a fixed order, the "sequence".
The trials of a protocol are unconnected copies within one network.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

import voltplast as vp
from voltplast.experiments._parameters import DT, Checked, parameter, require_at_most
from voltplast.experiments._script import script

EXCITATORY, INHIBITORY, INPUTS = 10, 3, 500
_CENTRES, _BUMP_WIDTH, _BUMP_DURATION = np.arange(25, INPUTS, 50), 10.0, 100.0
_KICK = 150.0


@dataclass(frozen=True)
class Parameters(Checked):
    trials: int = parameter(10, "trials of each protocol", 1, 1000)
    seed: int = parameter(1, "seed of the first trial; the others count on from it", 0, 2**31)
    duration: float = parameter(10_000.0, "length of the run, ms", DT, 10**7, steps=True)
    neuron: vp.Neuron = parameter(vp.AdEx(v_peak=20, b=0.0805), "every neuron")
    rule: vp.Rule = parameter(
        vp.Clopath(delay_u=4, w_max=0.75, homeostasis=vp.Homeostasis(3600, 1500, origin=0)), "the recurrent rule"
    )
    weight: float = parameter(0.25, "initial recurrent weight, mV", 0)
    input_bound: float = parameter(3.0, "upper bound of the plastic input weights, mV", 1.5)
    inhibitory_weight: float = parameter(1.0, "from the inhibitory neurons, mV; positive in the paper's table")
    peak_rate: float = parameter(66.0, "height of the bump of input, Hz", 0, 10_000)
    floor_rate: float = parameter(0.48, "input rate away from the bump, Hz", 0, 10_000)
    top_rate: float = parameter(40.0, "graded: rate of the last neuron, Hz", 0, 500)
    lag: float = parameter(10.0, "sequence: mean time from one neuron's spike to the next one's, ms", 1)
    current: float = parameter(200.0, "sequence: steady current, pA, without which lone spikes hardly potentiate")
    jitter: float = parameter(2.0, "sequence: standard deviation of a spike's time, ms", 0)

    def validate(self) -> None:
        require_at_most(2e7, self.trials * self.duration, "trials × duration")


def run(p: Parameters) -> pd.DataFrame:
    """The columns `protocol, seed, pre, post, weight, post_rate_hz`, with a row for each recurrent synapse."""
    rngs = [np.random.default_rng(p.seed + trial) for trial in range(p.trials)]
    protocols, size = ["tabled", "graded", "sequence"], p.trials * EXCITATORY
    net = vp.Network(dt=DT, seed=p.seed)
    cells = net.add("cells", p.neuron, n=len(protocols) * size + p.trials * INHIBITORY)
    excitatory, inhibitory = cells[: len(protocols) * size], cells[len(protocols) * size :]
    recurrent = _within_trials([~np.eye(EXCITATORY, dtype=bool)] * (len(protocols) * p.trials))
    synapses = net.connect(excitatory, excitatory, p.rule, weight=p.weight, delay=DT, pattern=recurrent)
    _add_tabled_input(net, excitatory[:size], inhibitory, p, rngs)
    trains = [train for protocol in (_graded, _sequence) for rng in rngs for train in protocol(p, rng)]
    kicks = net.add("kicks", vp.SpikeSource(trains))
    net.connect(kicks, excitatory[size:], weight=_KICK, delay=DT, pattern=vp.OneToOne())
    net.drive(excitatory[-size:], vp.Current(p.current))
    net.record(cells, "spikes")

    sim = vp.Simulation(net)
    sim.run(p.duration)
    weights = sim.weights(synapses)
    rates = np.bincount(sim.spikes(cells)["neuron"], minlength=cells.n) * 1000 / p.duration
    return pd.DataFrame(
        {
            "protocol": np.take(protocols, weights["pre"] // size),
            "seed": p.seed + weights["pre"] % size // EXCITATORY,
            "pre": weights["pre"] % EXCITATORY + 1,
            "post": weights["post"] % EXCITATORY + 1,
            "weight": weights["weight"],
            "post_rate_hz": rates[weights["post"]],
        }
    )


def _add_tabled_input(
    net: vp.Network,
    excitatory: vp.Population,
    inhibitory: vp.Population,
    p: Parameters,
    rngs: list[np.random.Generator],
) -> None:
    centres = np.column_stack([rng.choice(_CENTRES, int(p.duration // _BUMP_DURATION) + 1) for rng in rngs])
    bumps = np.exp(-((np.arange(1, INPUTS + 1) - centres[..., None]) ** 2) / (2 * _BUMP_WIDTH**2))
    rates = vp.Schedule(p.peak_rate * bumps.reshape(len(centres), -1) + p.floor_rate, _BUMP_DURATION)
    inputs = net.add("inputs", vp.PoissonSource(rates))

    def all_to_all(targets: int) -> vp.Pairs:
        return _within_trials([np.ones((INPUTS, targets))] * p.trials)

    def partners(degree: int, rng: np.random.Generator) -> NDArray[np.int_]:
        """How often each inhibitory neuron has drawn each excitatory one."""
        return rng.multinomial(degree, np.full(EXCITATORY, 1 / EXCITATORY), size=INHIBITORY)

    for pre, post, rule, weight, pattern in [
        (inputs, excitatory, replace(p.rule, w_max=p.input_bound), vp.Uniform(0.5, 1.5), all_to_all(EXCITATORY)),
        (inputs, inhibitory, None, vp.Uniform(0.0, 0.5), all_to_all(INHIBITORY)),
        (excitatory, inhibitory, None, 1.0, _within_trials([partners(8, rng).T for rng in rngs])),
        (inhibitory, excitatory, None, p.inhibitory_weight, _within_trials([partners(6, rng) for rng in rngs])),
    ]:
        net.connect(pre, post, rule, weight=weight, delay=DT, pattern=pattern)


def _within_trials(counts: ArrayLike) -> vp.Pairs:
    """From the number of synapses for each (trial, source, target)."""
    counts = np.asarray(counts, int)
    trial, pre, post = np.repeat(np.nonzero(counts), counts[counts > 0], axis=1)
    return vp.Pairs(trial * counts.shape[1] + pre, trial * counts.shape[2] + post)


def _graded(p: Parameters, rng: np.random.Generator) -> list[NDArray[np.float64]]:
    rates = p.top_rate * np.arange(1, EXCITATORY + 1) / EXCITATORY
    return [np.sort(rng.uniform(0, p.duration, count)) for count in rng.poisson(rates * p.duration / 1000)]


def _sequence(p: Parameters, rng: np.random.Generator) -> list[NDArray[np.float64]]:
    turns = [np.arange((1 + neuron) * p.lag, p.duration, EXCITATORY * p.lag) for neuron in range(EXCITATORY)]
    return [np.sort(np.abs(rng.normal(times, p.jitter))) for times in turns]


QUICK = Parameters(trials=5, duration=4000.0)

if __name__ == "__main__":
    script(run, Parameters(), QUICK)
