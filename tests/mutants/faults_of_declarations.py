"""Faults in noise, in what a spike sends, in signals with a memory, and in modulators with weights."""

from planting import one

HOOKS, NOISE = "optimized/parts/hooks.py", "model/runtime/synapse_noise.py"

IN_DECLARATIONS = [
    one("noise: all spikes of a step draw alike", NOISE, "return 3 * turn + (", "return ("),
    one("noise: two names draw alike", NOISE, "_word(stream.of(name))", "_word(stream)"),
    one(
        "noise: a late step draws for the time at the soma",
        "optimized/paths/event_driven/stepping.py",
        "+ entry) + delays[:n])",
        "+ entry))",
    ),
    one("sends: each of several spikes sends the sum", HOOKS, "else sent / counts", "else sent"),
    one(
        "sends: it reads a weight that learns unseen",
        "optimized/parts/bundle.py",
        "hooks.held = weights",
        "hooks.held = None",
    ),
    one(
        "modulator: weights go by the population and not by the group",
        "model/rules/modulator.py",
        "self.weights[np.argsort(np.asarray(as_given))]",
        "self.weights",
    ),
    one("memory: replay reads this step's value", "optimized/replay/given.py", "k - (each is course)", "k"),
]
