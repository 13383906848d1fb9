"""Faults in the paths of rules that do not factorise, and in how a rule's form is found."""

from planting import one

LINEAR, PROPAGATORS = "optimized/schemes/linear.py", "optimized/schemes/propagators.py"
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
    one("series: one term too few", SERIES, "bisect_left(REACH, largest) + 1", "bisect_left(REACH, largest)"),
    one("series: the terms are trusted too far", SERIES, "= 1e-13, 1e-20", "= 1e-9, 1e-20"),
    one(
        "series: set weights keep their old sums",
        SERIES,
        "self.bases[:], self.sums[:] = 0.0, 0.0",
        "self.bases[:] = 0.0",
    ),
    one("series: an epoch lasts 30 time constants", SERIES, "_EPOCH_TAUS = 7.0", "_EPOCH_TAUS = 30.0"),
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
