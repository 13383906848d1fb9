"""A proof must fail for a wrong formula, and its comparison must fail for wrong code."""

import functools

import pytest
import sympy as sp

import voltplast as vp
from voltplast.model.neurons import adex, compartments
from voltplast.optimized.parts.modes import Decay
from voltplast.optimized.paths.running_sums.sums import RunningSums
from voltplast.reference import psp
from voltplast.reference import urbanczik_senn as reference
from voltplast.verification._proofs import clopath, cumulative, neurons, splitting
from voltplast.verification._proofs import urbanczik_senn as us
from voltplast.verification._proofs.algebra import NotProvedError, prove


def test_integrals_and_sums_are_equal_only_if_they_are_for_any_integrand():
    s, a, b, c = sp.symbols("s a b c", integer=True)
    f = sp.Function("f")(s)
    prove(sp.Integral(2 * f, (s, a, c)), 2 * sp.Integral(f, (s, a, b)) - 2 * sp.Integral(f, (s, c, b)))
    prove(sp.Sum(f, (s, a, c)), sp.Sum(f, (s, a, b)) + sp.Sum(f, (s, b + 1, c)))
    for left, right in [
        (sp.Sum(f, (s, a, c)), sp.Sum(f, (s, a, b)) + sp.Sum(f, (s, b, c))),
        (sp.Integral(s * f, (s, a, b)), sp.Integral(f, (s, a, b))),
        (sp.Integral(sp.exp(a * s) * f, (s, a, b)), sp.Integral(sp.exp(b * s) * f, (s, a, b))),
        (sp.Integral(f, (s, a, b)), sp.Sum(f, (s, a + 1, b))),
    ]:
        with pytest.raises(NotProvedError):
            prove(left, right)


WRONG_FORMULAS = [
    (us.double_integral, us, "I2", lambda a, b: sp.Integral(sp.exp(-(us.s - a) / us.tau) * us.f(us.s), (us.s, a, b))),
    (us.recursions, us, "CARRIED", us.CARRIED_AS_PRINTED),
    (us.misprint, us, "CARRIED_AS_PRINTED", us.CARRIED),
    (us.kernel, us, "KERNEL", us.KERNEL / us.tau_s),
    (us.kernel_limit, us, "KERNEL_LIMIT", us.KERNEL_LIMIT / us.tau_l),
    (us.factor_h, us, "H", us.H.subs(us.k, 1 / us.k)),
    (splitting.factorisation, splitting, "evolve", splitting.shift),
    (splitting.splitting, splitting, "shift", splitting.evolve),
    (cumulative.summation_by_parts, cumulative, "gain", lambda k: splitting.basis(k) * cumulative.G),
    (cumulative.fold, cumulative, "shift", lambda sums, steps, decay: sums),
    (clopath.low_pass, clopath, "LOW_PASS", clopath.u0 + clopath.t / clopath.tau * (clopath.u - clopath.u0)),
    (clopath.voltage_clamp, clopath, "AREA", clopath.AREA * sp.exp(clopath.dt / clopath.tau)),
    (clopath.late_clip, clopath, "P", clopath.u - clopath.theta_plus),
    (clopath.late_clip, clopath, "CLIPPED", sp.Min(clopath.w_max, clopath.w) + clopath.rise),
    (neurons.exponential_flow, neurons, "FLOW", neurons.delta_t * neurons.q),
    (neurons.dendrite, neurons, "DENDRITE", neurons.DENDRITE.T),
    (neurons.alpha_current, neurons, "ALPHA", neurons.ALPHA / sp.E),
]


@pytest.mark.parametrize(("check", "module", "name", "wrong"), WRONG_FORMULAS, ids=[row[2] for row in WRONG_FORMULAS])
def test_a_wrong_formula_is_not_proved(monkeypatch, check, module, name, wrong):
    monkeypatch.setattr(module, name, wrong)
    with pytest.raises(NotProvedError):
        check()


def slightly_more(function):
    return lambda *arguments: function(*arguments) * (1 + 1e-6)


def slightly_later(function):
    return lambda cell, time: function(cell, time * (1 + 1e-6))


def smudging_the_sums(fold):
    def smudged(self):
        fold(self)
        self.ring.values *= 1 + 1e-5

    return smudged


WRONG_CODE = [
    (us.double_integral, psp.Response, "value", slightly_more),
    (us.kernel, psp.Response, "value", slightly_more),
    (us.kernel_limit, Decay, "evolve", slightly_more),
    (us.factor_h, reference, "h", slightly_more),
    (us.factor_h, vp.TwoCompartment, "attenuation", slightly_more),
    (splitting.factorisation, Decay, "basis", slightly_more),
    (splitting.splitting, Decay, "shift", slightly_more),
    (cumulative.summation_by_parts, Decay, "basis", slightly_more),
    (cumulative.fold, RunningSums, "fold", smudging_the_sums),
    (clopath.voltage_clamp, vp.Clopath, "_depression", slightly_more),
    (neurons.adex_propagator, adex, "half_step_propagator", slightly_later),
    (neurons.exponential_flow, adex, "exponential_flow", slightly_more),
    (neurons.adex_step, adex, "exponential_flow", slightly_more),
    (neurons.dendrite, compartments, "dendritic_decay", slightly_later),
]


@pytest.mark.parametrize(("check", "owner", "name", "spoil"), WRONG_CODE, ids=[row[2] for row in WRONG_CODE])
def test_code_that_is_off_by_a_millionth_is_noticed(monkeypatch, check, owner, name, spoil):
    assert check() < 1e-11
    monkeypatch.setattr(owner, name, functools.wraps(getattr(owner, name))(spoil(getattr(owner, name))))
    assert check() > 1e-8
