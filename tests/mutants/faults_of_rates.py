"""Faults in projections that carry a variable, in signed weights and in noise."""

from planting import one

OUTER, MATRICES = "optimized/carrying/outer_products.py", "optimized/carrying/matrices.py"

WITH_RATES = [
    one("outer products: a bound is never near", OUTER, "self._room -= abs(scale) *", "self._room -= 0 *"),
    one("outer products: what is pending needs no room", OUTER, " - np.abs(pending)))", "))"),
    one("outer products: what is pending does not decay", OUTER, "-(self._decay**j)", "-1.0"),
    one(
        "outer products: any part of a hook passes",
        "optimized/carrying/form.py",
        " or monomial[0] not in plan.carried",
        "",
    ),
    one(
        "carrying: a hole of a dense matrix learns",
        "optimized/carrying/stepwise.py",
        "weights[self.matrix.holes] = 0.0",
        "pass",
    ),
    one("carrying: two synapses share a cell", MATRICES, "len(dense.holes)) == cells", "len(dense.holes)) >= cells"),
    one(
        "carrying: nothing was sent before time 0",
        "model/runtime/carrying.py",
        "by_delay[::-1].cumsum(axis=0)[::-1]",
        "by_delay",
    ),
    one(
        "carrying: a rank's values come a step late",
        "optimized/mpi/values.py",
        "self._own[step % self._batch,",
        "self._own[(step + 1) % self._batch,",
    ),
    one("signed: it shares its bounds with an unsigned projection", "optimized/assembly.py", " projection.signed,", ""),
    one("noise: its current does not scale with the step", "model/runtime/noise.py", " / self._root_dt", ""),
]
