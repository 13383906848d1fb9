"""Faults in the paths of rules that do not factorise, and in how a rule's form is found."""

from planting import one

PROPAGATORS, PRODUCTS = "optimized/paths/propagators/bundle.py", "optimized/paths/propagators/products.py"
PRECISION = "optimized/precision.py"
POWER_SUMS = "optimized/paths/sums_of_powers/sums.py"
POWERS, UP_TO_DATE = "optimized/paths/sums_of_powers/bundle.py", "optimized/parts/up_to_date.py"

FRAGILITY, LEFT_OUT = "optimized/forms/fragility.py", "optimized/paths/running_sums/left_out.py"
ADJOINT, BACKWARD, WINDOW = (f"optimized/paths/backward/{name}.py" for name in ("adjoint", "bundle", "window"))

ON_THE_PATHS = [
    one("backward: an adjoint is read a step early", ADJOINT, "x[1:] * c", "x[:-1] * c"),
    one("backward: the diagonal is taken forwards", ADJOINT, "factors = diagonal[::-1]", "factors = diagonal"),
    one("backward: a piece forgets the later ones", ADJOINT, "at_end.get(name, 0)", "int(name == output)"),
    one("backward: an adjoint may grow without end", ADJOINT, "if not diagonals:", "if True:"),
    one("backward: a trace does not wait", BACKWARD, "spikes[0] + lag - (", "spikes[0] - ("),
    one("backward: old weights are sent after an update", BACKWARD, 'vars(self).pop("_matrix", None)', "pass"),
    one("backward: the gain is not sent", BACKWARD, " * self.in_flight.gain", ""),
    one("backward: a longer delay sees the shortest's", WINDOW, "self._spread - more_delay :", "self._spread :"),
    one("backward: a new window lacks its past", WINDOW, "= self.seen[:, self.last - self.first :]", "= 0.0"),
    one(
        "backward: a window's end drops waiting spikes",
        "optimized/delivery/crossings.py",
        "k <= step - self._longest",
        "k <= step",
    ),
    one(
        "backward: a spike that reads the state passes",
        "optimized/forms/steps.py",
        "if own := sorted(",
        "if own := [] and sorted(",
    ),
    one(
        "optimisers: smoothing withholds nothing",
        "model/rules/summing.py",
        "change = (1 - decay) * given[WITHHELD]",
        "pass",
    ),
    one(
        "tracing: work in place misses other names",
        "optimized/tracing/stand_ins.py",
        "out[0].nodes[...] = result.nodes",
        "return result",
    ),
    one(
        "tracing: an impure function is traced",
        "model/rules/functions.py",
        "each.surroundings.look() != look",
        "False",
    ),
    one(
        "tracing: a changed global goes unnoticed",
        "api/_restarts.py",
        "running.look() != running.surroundings",
        "False",
    ),
    one("forms: a root passes for continuous", FRAGILITY, "others[0].value >= 1", "others[0].value >= 0"),
    one("forms: growth away from 0 passes", FRAGILITY, "(growing <= 0).any()", "(growing < 0).any()"),
    one("forms: growth without input passes", FRAGILITY, "len(steady) < len(row)", "False"),
    one(
        "running sums: no step is left out",
        "optimized/paths/running_sums/sums.py",
        "if not left_out.headroom > 0:",
        "if False:",
    ),
    one(
        "running sums: a step that is left out lacks its delay",
        "optimized/paths/running_sums/bundle.py",
        "targets, step - then)",
        "targets, 0)",
    ),
    one("propagators: only the diagonal is watched", PRODUCTS, "precision.LARGEST_TERM * scale", "1e300 * scale"),
    one(
        "replay: the closed form is trusted with any signal",
        "optimized/replay/choice.py",
        "if has_digits else stepwise",
        "",
    ),
    one(
        "propagators: the traces' decay is not undone",
        PRODUCTS,
        "modes.evolution(-1.0)",
        "modes.evolution(0.0)",
    ),
    one("propagators: the diagonal may fall to e^-30", PRECISION, "math.exp(-DECAY_TAUS)", "math.exp(-30.0)"),
    one("propagators: a large entry drifts", PRODUCTS, "mode: drift * np.abs", "mode: np.abs"),
    one("propagators: the diagonal may grow without end", PRECISION, "math.exp(1.0)", "math.inf"),
    one(
        "propagators: z is solved for before the traces jump",
        PROPAGATORS,
        "self.traces.jump(volley)\n        self._rebase(volley, phi, variables)",
        "self._rebase(volley, phi, variables)\n        self.traces.jump(volley)",
    ),
    one("propagators: a long delay misses a restart", PROPAGATORS, "step - self._longest_lag >", "step - self._lag >"),
    one("sums of powers: one term too few", POWER_SUMS, "largest) + 1):", "largest)):"),
    one("sums of powers: the terms are trusted too far", PRECISION, "ERROR = SINGLE_ERROR, TOL", "ERROR = 1e-7, TOL"),
    one(
        "sums of powers: set weights keep their old sums",
        POWERS,
        "self.bases[volley.synapses] = self._exponent(volley)",
        "self.bases[volley.synapses] = 0.0",
    ),
    one(
        "sums of powers: an epoch lasts 30 time constants",
        POWER_SUMS,
        "EPOCH_TAUS = -math.log(REACH[-1])",
        "EPOCH_TAUS = 30.0",
    ),
    one(
        "sums of powers: a burst does not make its source hot",
        POWERS,
        "origin) > self.sums.ceiling:",
        "origin) > 1e9 * self.sums.ceiling:",
    ),
    one(
        "sums of powers: no source is hot at the start",
        POWERS,
        "self._still_hot(self.fan.sources, setting.step)",
        "self.fan.sources[:0]",
    ),
    one(
        "sums of powers: a step that the sums leave out is never taken", POWER_SUMS, "= ~will_do, max(", "= False, max("
    ),
    one(
        "spike-driven: only the shortest delay sees its target fire",
        "optimized/parts/lanes.py",
        "[extra <= fan.longest - fan.shortest]",
        "[extra <= 0]",
    ),
    one(
        "spike-driven: traces are not carried into the next epoch",
        "optimized/parts/epoch_traces.py",
        "evolve(self.amplitudes, self.epoch)",
        "evolve(self.amplitudes, self.epoch - 1)",
    ),
    one("stepwise: a synapse acts although its signal is zero", UP_TO_DATE, "some_idle=True", "some_idle=False"),
    one(
        "stepwise: the last piece is left out",
        "optimized/parts/lanes.py",
        "        return self._pieces\n",
        "        return self._pieces[:-1] or self._pieces\n",
    ),
    one(
        "forms: a linear rule is taken stepwise",
        "optimized/forms/paths.py",
        "return Path.PROPAGATORS",
        "return Path.STEPWISE",
    ),
    one(
        "forms: a product of traces passes for linear",
        "optimized/forms/steps.py",
        "if len(monomial) > 1]",
        "if len(monomial) > 2]",
    ),
]
