"""ConductanceAdEx with one set of parameters for all neurons.

One matrix product takes the first linear half step, and gives what the conductances will do. Their two half flows and
the exponential flow between them go neuron by neuron, in units of delta_t. A second product takes the other linear
half step and advances all else. Spikes and holds are AdEx's. The tests hold this to the plain stepper.
"""

import math
from typing import Any

import numpy as np

from voltplast.model.arrays import Array, aligned_zeros, constant
from voltplast.model.neurons.adex import LEAST_CONDUCTANCE, ConductanceAdEx, half_step_propagator
from voltplast.model.neurons.kinetics import conductance_kinetics
from voltplast.optimized.kernels.adex import AdExKernel
from voltplast.optimized.kernels.synaptic import SynapticRows


class ConductanceAdExKernel(AdExKernel):
    cell: ConductanceAdEx

    def _prepare(self) -> None:
        self._synapses = SynapticRows("g", conductance_kinetics(self.cell, self.dt))
        # In the middle of the step, v/delta_t is settled + away.
        self.lay_out(["v", "w", "z", "v_th", *self._synapses.names, "one", *self.held_rows, "settled", "away"])
        begin, advance = self._matrices()
        scratch = [aligned_zeros(4, piece.stop - piece.start) for piece in self.pieces]
        self._upswings = [self._upswing(piece.stop - piece.start) for piece in self.pieces]
        self._scale = constant(self._upswing.scale)
        self._pieces: list[list[tuple[Any, ...]]] = [
            [
                (piece.start, self.product(begin, old[:-2, piece], begun), *begun, *old[-2:, piece], finish)
                for piece, begun, finish in zip(self.pieces, scratch, finishes, strict=True)
            ]
            for old, finishes in zip(self.states[::-1], self.advancing(advance, slice(None)), strict=True)
        ]

    def _matrices(self) -> tuple[Array, Array]:
        cell, unit, one, dt = self.cell, self.unit, self.unit("one"), self.dt
        half = half_step_propagator(cell, dt)
        middle = half @ [unit("v") - cell.e_l * one, unit("w"), unit("z"), unit("held current")]
        conductance, current = self._synapses.conductance(cell, unit, dt)
        begin = [
            -dt / 2 / cell.c_m * (conductance + LEAST_CONDUCTANCE * one),
            -dt / 2 / cell.c_m * current / cell.delta_t,
            (middle[0] + cell.e_l * one) / cell.delta_t,
            (math.log(dt * cell.g_l / cell.c_m) + self._upswing.shift / self._upswing.scale) * one
            - self._threshold(self._half_decay) / cell.delta_t,
        ]
        middle[0] = cell.delta_t * (unit("settled") + unit("away")) - cell.e_l * one
        y, w, z, _ = half @ middle
        v_th = self._threshold(math.exp(-dt / cell.tau_v_th))
        return np.array(begin)[:, :-2], np.array([y + cell.e_l * one, w, z, v_th, *self._synapses.advanced(unit)])

    def inlet(self, receptor: str, inhibitory: bool) -> tuple[str, np.ufunc]:
        return self._synapses.inlet(inhibitory)

    def _advance_all(self, k: int) -> dict[int, float]:
        upstrokes: dict[int, float] = {}
        for upswing, piece in zip(self._upswings, self._pieces[k % 2], strict=True):
            first, begin, exponent, pull, v, log_q, settled, away, finish = piece
            begin()
            np.divide(pull, exponent, settled)
            left = np.exp(exponent, exponent)
            v -= settled
            v *= left
            log_q += v
            log_q += settled
            np.multiply(log_q, self._scale, upswing.argument)
            for column, q in upswing(flow := pull):
                if first + column < len(self.share):
                    upstrokes[first + column] = q
            v -= flow
            np.multiply(v, left, away)
            finish()
        return upstrokes
