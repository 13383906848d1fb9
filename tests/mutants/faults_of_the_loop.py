"""Faults in the plain loop."""

from planting import one

LOOP = "optimized/plain_loop/"
EXPRESSIONS, NEURONS, SHARED, SYNAPSES = (
    f"{LOOP}{name}.py" for name in ("expressions", "neurons", "shared", "synapses")
)

IN_THE_LOOP = [
    one("plain loop: a NaN loses against a number", EXPRESSIONS, "texts, bool(last.reads))", "texts, False)"),
    one("plain loop: a function's error is not caught", EXPRESSIONS, "self.may_raise = True", "pass"),
    one(
        "plain loop: all neurons take the first one's parameters", EXPRESSIONS, "[neuron if constant", "[0 if constant"
    ),
    one(
        "plain loop: a ring is read a step late",
        LOOP + "source.py",
        "self.given(lag % depth)",
        "self.given(lag % depth + 1)",
    ),
    one("plain loop: a weight arrives again and again", NEURONS, "]} = 0.0", "]} *= 1.0"),
    one("plain loop: a variable at 0 is taken to stay there", NEURONS, "if all(simpler[name]", "if any(simpler[name]"),
    one("plain loop: a signal reads a filter without its delay", LOOP + "signals.py", "own | late, i", "own, i"),
    one("plain loop: the sums are not watched", SHARED, "sums.left_out.limits().item(column)", "1e300"),
    one("plain loop: flags are left standing", SHARED, "k + {code.given(depth)}", "k"),
    one(
        "plain loop: held weights are not sent", SYNAPSES, 'lambda _: bundle.held is not None, "', 'lambda _: False, "'
    ),
    one("plain loop: the delay's factor is left out", SYNAPSES, "if len(sums.delays) > 1:", "if False:"),
    one(
        "plain loop: a neuron's spike is lost on a long axon",
        LOOP + "arrivals.py",
        "range(k, self._stop)",
        "range(k, k + 1)",
    ),
    one("plain loop: a new drive goes unnoticed", NEURONS, "look(), stimulus.varies, [", "look(), ["),
]
