"""The faults. Each is a slip that someone could make, and leaves code that runs."""

from faults_of_declarations import IN_DECLARATIONS
from faults_of_paths import ON_THE_PATHS
from faults_of_rates import WITH_RATES
from faults_of_the_loop import IN_THE_LOOP
from planting import Fault, one

ARCHIVES = "optimized/paths/event_driven/archives.py"
AXONS = "optimized/delivery/axons.py"
CARRIED = "optimized/paths/running_sums/carried_back.py"
COMPRESSED = "optimized/paths/compressed/history.py"
RUNNING_SUMS = "optimized/paths/running_sums/bundle.py"
ENTRY_TABLES = "optimized/paths/event_driven/entry_tables.py"
WEIGHTED = "optimized/paths/event_driven/weighted_entries.py"
EVENT_DRIVEN = "optimized/paths/event_driven/history.py"
ON_DEMAND = "optimized/parts/on_demand.py"
HOOKS = "optimized/parts/hooks.py"
SUMS = "optimized/paths/running_sums/sums.py"
VARIANTS = "model/rules/clopath_variants.py"


def both(name, *edits):
    return Fault(name, edits)


IN_THE_REFERENCE = [
    one(
        "reference: the soma is seen one step early",
        "reference/synapses.py",
        "self.delay[which] + lag,",
        "self.delay[which] + lag - 1,",
    ),
    one(
        "reference: the trace is raised before it is read",
        "reference/clopath.py",
        "x * (rule.a_ltp * self.dt)",
        "(x + spikes / rule.tau_x) * (rule.a_ltp * self.dt)",
    ),
    one(
        "reference: Clopath's lower clip is dropped",
        "reference/clopath.py",
        "np.maximum(self.w_min[hit], w[hit] - spikes[hit] * D)",
        "w[hit] - spikes[hit] * D",
    ),
    one(
        "reference: several spikes in a step are sent as one",
        "reference/synapses.py",
        "np.multiply(spikes, self.projection.gain",
        "np.multiply(spikes != 0, self.projection.gain",
    ),
]

IN_THE_FAST_SCHEMES = [
    one("a ring keeps the spikes of its last round", "optimized/delivery/rings.py", "= 0.0, _NOBODY", "= 1.0, _NOBODY"),
    one(
        "axons: a spike arrives a step late", AXONS, "searchsorted(steps.stop << self", "searchsorted(steps[-1] << self"
    ),
    one("axons: two spikes in a step count as one", AXONS, "one_each(keys, counts.repeat(lengths))", "keys"),
    one(
        "axons: a checkpoint loses the next step's spikes",
        AXONS,
        "(steps > step)",
        "(steps > step + 1)",
    ),
    one(
        "ranks: the others' spikes all fall in a batch's first step",
        "optimized/mpi/exchange.py",
        "(offsets + steps",
        "(steps",
    ),
    one(
        "a spike arrives one step late",
        "optimized/delivery/rings.py",
        "-(step + fan.shortest)",
        "-(step + fan.shortest + 1)",
    ),
    one(
        "the clip after a spike is dropped",
        HOOKS,
        'times * change, 0.0))\n        self.bounds.at_spike(variables["level"])',
        "times * change, 0.0))",
    ),
    one(
        "an inhibitory synapse takes tau_ex",
        "optimized/parts/modes.py",
        "trace.tau_in if inhibitory else trace.tau_ex",
        "trace.tau_ex",
    ),
    one(
        "the limit of equal time constants is not at their mean",
        "optimized/parts/modes.py",
        "(tau_m + tau_s) / 2",
        "tau_m",
    ),
    one(
        "different rules on one site share their signals",
        "optimized/assembly.py",
        "projection.rule, projection.signed, declared,",
        "type(projection.rule), projection.signed,",
    ),
    one(
        "a batch outlasts the shortest delay",
        "optimized/engine.py",
        "last = k + self._batch - 1",
        "last = k + self._batch",
    ),
    one("a batch has one source twice", "optimized/routes.py", "in without_repeats(spikes):", "in [spikes]:"),
    one(
        "the AdEx kernel clamps one step too few",
        "optimized/kernels/holds.py",
        "k - self._clamp_steps\n",
        "k - self._clamp_steps + 1\n",
    ),
    one(
        "event-driven: the delay is one step short",
        EVENT_DRIVEN,
        "self.fan.delays(volley)",
        "self.fan.delays(volley, less=1)",
    ),
    one(
        "event-driven: the history is pruned one entry early",
        ARCHIVES,
        "self._read_up_to())",
        "self._read_up_to() + 1)",
    ),
    one("event-driven: only the oldest epoch is summed", WEIGHTED, "if not len(cut):", "if len(reading):"),
    one("event-driven: an epoch ends one step late", WEIGHTED, "(self.length - 1))", "self.length)"),
    one("event-driven: each rank has epochs of its own", WEIGHTED, "hooks.signals.whole_plan", "hooks.plan"),
    one("event-driven: parallel synapses count as one reader", EVENT_DRIVEN, "readers if consume", "1 if consume"),
    one("event-driven: only the latest source holds entries", EVENT_DRIVEN, "np.minimum.at(oldest,", "np.put(oldest,"),
    one(
        "event-driven: a growing table overwrites its next rows",
        ENTRY_TABLES,
        "reversed(range(0, len(old), at_once))",
        "range(0, len(old), at_once)",
    ),
    one(
        "event-driven: an entry goes before its last reader",
        ARCHIVES,
        "== self.indegrees[:, None]",
        ">= np.maximum(self.indegrees[:, None] - 1, 1)",
    ),
    one(
        "event-driven: a step's clip is dropped",
        HOOKS,
        "signal]\n        self.bounds.confine(level)",
        "signal]",
    ),
    one(
        "on demand: I2 decays as the paper's appendix prints it",
        ON_DEMAND,
        "(self.last[volley.sources] - volley.step)",
        "-self.last[volley.sources]",
    ),
    one("on demand: the late clip is dropped", ON_DEMAND, "self.hooks.bounds.confine(", "("),
    one(
        "on demand: a flush does not let the trace decay",
        ON_DEMAND,
        "consume=True), self.amplitudes_now(volley))",
        "consume=True), pick(self.amplitudes, self.traces.holders(volley)))",
    ),
    one("on demand: set_weights does not catch up first", ON_DEMAND, "self._flush(step)\n        super()", "super()"),
    one(
        "on demand: reading the weights moves the synapses",
        ON_DEMAND,
        "        return self._advanced(volley, consume=False)",
        "        self._flush(volley.step)\n        return self._advanced(volley, consume=False)",
    ),
    one("compressed: a reused entry is not cleared", COMPRESSED, "self.entries[lanes, :, :, free] = 0.0", "pass"),
    one(
        "compressed: stored values of I2 do not decay",
        COMPRESSED,
        "entries[:, 1:] *= np.exp(self.modes.smoothing[1] * (fresh_since - step))",
        "pass",
    ),
    one(
        "running sums: the trace is raised one step early",
        CARRIED,
        "modes.jump, -np.arange(sums.epoch + 1))",
        "modes.jump, 1 - np.arange(sums.epoch + 1))",
    ),
    one(
        "running sums: the late clip is dropped",
        RUNNING_SUMS,
        "self.hooks.bounds.confine(totals[:, 0])",
        "totals[:, 0]",
    ),
    one("running sums: the synapses' fold is skipped", RUNNING_SUMS, "self.carried.fold(self.bases)", "return"),
    one(
        "running sums: a source that was silent for 8 epochs is not folded",
        RUNNING_SUMS,
        "self.fan.sweep(step, overdue)",
        "self.fan.sweep(step, overdue[: 0 if self._lazy else None])",
    ),
    one(
        "running sums: the old zeros of past epochs stay in their rows",
        SUMS,
        "self.marked_sums[:, :, 1:] = self.marked_sums[:, :, :-1]",
        "self.marked_sums[:, :, 1] = 0.0",
    ),
    one(
        "running sums: I2 keeps its units past the end of their span",
        CARRIED,
        "bases[:, 1] *= np.exp(-self._modes.smoothing.max() * self._unit_steps)",
        "pass",
    ),
    both(
        "running sums: an epoch is so long that digits are lost",
        (SUMS, "precision.CANCELLING_TAUS -", "30.0 -"),
        ("optimized/paths/running_sums/left_out.py", "faded / precision.LARGEST_TERM", "faded / 1e300"),
    ),
]

# Agreement is blind to these. They are for NEST's answers, the equations and the closed forms to find.
IN_BOTH_ENGINES = [
    one(
        "both: spikes are thinned below the neurons' mean ceiling",
        "model/runtime/poisson.py",
        "ceiling = np.max(",
        "ceiling = np.mean(",
    ),
    both(
        "axons: the weights stay in their old order when the synapses are sorted by axonal delay",
        ("model/runtime/wiring.py", "weight[order] if np.ndim(weight) else weight", "weight"),
    ),
    both(
        "both: u+ and u- swap their time constants",
        (
            "reference/clopath.py",
            '_low_pass(u_plus, soma["v_mean"], rule.tau_plus)',
            '_low_pass(u_plus, soma["v_mean"], rule.tau_minus)',
        ),
        (
            "reference/clopath.py",
            '_low_pass(u_minus, soma["v_mean"], rule.tau_minus)',
            '_low_pass(u_minus, soma["v_mean"], rule.tau_plus)',
        ),
        (
            "model/rules/clopath.py",
            '"u_plus": LowPass("v_mean", self.tau_plus',
            '"u_plus": LowPass("v_mean", self.tau_minus',
        ),
        (
            "model/rules/clopath.py",
            '"u_minus": LowPass("v_mean", self.tau_minus',
            '"u_minus": LowPass("v_mean", self.tau_plus',
        ),
    ),
    both(
        "both: the filters are read one step late",
        (
            "reference/clopath.py",
            "nearest_steps(self.rule.delay_u, self.dt)",
            "nearest_steps(self.rule.delay_u, self.dt) + 1",
        ),
        (
            "model/rules/plan.py",
            "int(nearest_steps(quantity.delay, self.site.dt))",
            "int(nearest_steps(quantity.delay, self.site.dt) + (getattr(quantity, 'of', '') == 'v_mean'))",
        ),
    ),
    both(
        "both: Urbanczik-Senn's factor 15 is 15.1",
        ("reference/urbanczik_senn.py", "PI = 15 * self.rule.eta", "PI = 15.1 * self.rule.eta"),
        ("model/rules/urbanczik_senn.py", "scale=15 * self.eta", "scale=15.1 * self.eta"),
    ),
    both(
        "both: STDP reads y after its own jump",
        ("reference/stdp.py", 'self.seen("y") - self.seen("spikes")', 'self.seen("y")'),
        ("model/rules/stdp.py", "(y - spikes)", "y"),
    ),
    both(
        "both: homeostasis low-passes u+",
        ("reference/clopath.py", "u_minus.now, rule.homeostasis.tau", "u_plus.now, rule.homeostasis.tau"),
        ("model/rules/clopath.py", 'LowPass("u_minus", homeostasis.tau)', 'LowPass("u_plus", homeostasis.tau)'),
    ),
    one(
        "both: a weight may change its sign", "model/rules/rule.py", "Limits(max(low, 0.0), high)", "Limits(low, high)"
    ),
    one(
        "both: a spike on the grid may slip a step",
        "model/grid.py",
        "np.ceil(times / dt - _SLACK)",
        "np.ceil(times / dt)",
    ),
    one(
        "both: a schedule turns one step early",
        "model/schedule.py",
        "(step - 1) % self._period",
        "step % self._period",
    ),
    one("both: the gate leaves depression alone", VARIANTS, "lambda D, gate: -opening(gate) * D", "lambda D: -D"),
    one("both: depression by a trace lacks its dt", VARIANTS, "scale=-site.dt", "scale=-1.0"),
    one("both: soft depression looks at the upper bound", VARIANTS, "share(w - w_min,", "share(w_max - w,"),
    one(
        "both: set_weights empties the low-pass",
        "api/_changes.py",
        'learned["level"] = mine + learned.get("pending", 0.0)',
        'learned |= {"level": mine} | ({"pending": 0 * mine} if "pending" in learned else {})',
    ),
    one(
        "both: learning goes on unseen while it is off",
        "api/_changes.py",
        "synapses.assign(synapses.learned() | running.held.pop(name))",
        "running.held.pop(name)",
    ),
    one(
        "both: set_rule forgets the traces",
        "api/_restarts.py",
        "learned=learned, traces=traces,",
        "learned=learned, traces={},",
    ),
    one(
        "both: reset leaves the neurons as they are",
        "api/_restarts.py",
        "if not isinstance(population.model, Recorded):",
        "if isinstance(population.model, Recorded):",
    ),
    one("both: single precision is taken at its word", "model/checks/units.py", "    return typed", "    return exact"),
]

FAULTS = IN_THE_REFERENCE + WITH_RATES + IN_THE_FAST_SCHEMES + ON_THE_PATHS + IN_BOTH_ENGINES + IN_DECLARATIONS
FAULTS += IN_THE_LOOP
