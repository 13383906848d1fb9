"""Faults in the paths of rules that do not factorise, and in how a rule's form is found."""

from planting import one

LINEAR, PROPAGATORS = "optimized/schemes/linear.py", "optimized/schemes/propagators.py"
POWER_SUMS = "optimized/schemes/power_sums.py"
SERIES, PROMPT = "optimized/schemes/series.py", "optimized/schemes/prompt.py"

ON_THE_PATHS = [
    one(
        "propagators: the traces' decay is not undone",
        PROPAGATORS,
        "modes.decay.factor(-1.0)",
        "modes.decay.factor(0.0)",
    ),
    one("propagators: the diagonal may fall to e^-30", PROPAGATORS, "math.exp(-6.0)", "math.exp(-30.0)"),
    one(
        "propagators: z is solved for before the traces jump",
        LINEAR,
        "self.traces.jump(volley)\n        self._rebase(volley, phi, variables)",
        "self._rebase(volley, phi, variables)\n        self.traces.jump(volley)",
    ),
    one("propagators: a long delay misses a restart", LINEAR, "step - self._longest_lag >", "step - self._lag >"),
    one("series: one term too few", POWER_SUMS, "largest) + 1):", "largest)):"),
    one("series: the terms are trusted too far", POWER_SUMS, "= 1e-13, 1e-20", "= 1e-7, 1e-20"),
    one(
        "series: set weights keep their old sums",
        SERIES,
        "self.bases[volley.synapses] = self._exponent(volley)",
        "self.bases[volley.synapses] = 0.0",
    ),
    one(
        "series: an epoch lasts 30 time constants", POWER_SUMS, "EPOCH_TAUS = -math.log(REACH[-1])", "EPOCH_TAUS = 30.0"
    ),
    one(
        "series: a burst does not make its source hot",
        SERIES,
        "origin) > self.sums.ceiling:",
        "origin) > 1e9 * self.sums.ceiling:",
    ),
    one("series: a step that the sums leave out is never taken", POWER_SUMS, "= ~will_do, max(", "= False, max("),
    one(
        "spikes: only the shortest delay sees its target fire",
        "optimized/schemes/lanes.py",
        "[extra <= fan.longest - fan.shortest]",
        "[extra <= 0]",
    ),
    one(
        "spikes: traces are not carried into the next epoch",
        "optimized/schemes/epoch_traces.py",
        "evolve(self.amplitudes, self.epoch)",
        "evolve(self.amplitudes, self.epoch - 1)",
    ),
    one("loop: a synapse acts although its signal is zero", PROMPT, "some_idle=True", "some_idle=False"),
    one(
        "loop: the last piece is left out",
        "optimized/schemes/lanes.py",
        "        return self._pieces\n",
        "        return self._pieces[:-1] or self._pieces\n",
    ),
    one(
        "forms: a linear rule is sent to the loop",
        "optimized/forms/paths.py",
        "return Path.PROPAGATORS",
        "return Path.STEPS",
    ),
    one(
        "forms: a product of traces passes for linear",
        "optimized/forms/steps.py",
        "if len(monomial) > 1]",
        "if len(monomial) > 2]",
    ),
]
