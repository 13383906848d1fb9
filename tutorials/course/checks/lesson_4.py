import sympy as sp

import voltplast as vp
from course.marking import Wrong, require_close


def exercise_1(teacher_for):
    for target, total, e_ex in [(-60.0, 700.0, 0.0), (-48.0, 300.0, 10.0)]:
        model = vp.TwoCompartment(g_sp=0.0, g_l=1e-9, e_ex=e_ex)
        g_ex, g_in = teacher_for(target, total, model)
        require_close(g_ex + g_in, total, "the sum of the conductances", "")
        net = vp.Network()
        cell = net.add("cell", model)
        net.drive(cell, vp.Conductance(g_ex, g_in))
        net.record(cell, "v")
        sim = vp.Simulation(net)
        sim.run(30.0)
        hint = "Put g_in = total - g_ex into the formula for U_M, with model.e_ex and model.e_in."
        require_close(sim.trace(cell, "v").iloc[-1, 0], target, "the voltage at which the soma settles", hint)


def exercise_2(joined_I2):
    s, t1, t2, tau = sp.symbols("s t1 t2 tau_Delta", positive=True)

    def I2(start, end):
        return sp.integrate(sp.expand(sp.exp((s - end) / tau) * (1 + s)), (s, start, end))

    if sp.simplify(sp.expand(joined_I2(I2(0, t1), I2(t1, t2), t1, t2, tau) - I2(0, t2))) != 0:
        raise Wrong("For PI(s) = 1 + s that is not I2 at t2. What has happened to the old part between t1 and t2?")


def exercise_3(psp_for_equal_taus):
    t, tau = sp.symbols("t tau", positive=True)
    x = sp.sympify(psp_for_equal_taus(t, tau), strict=True)
    if sp.simplify(x.subs(t, 0)) != 0:
        raise Wrong(f"The response must start at 0, and {x} does not.")
    if sp.simplify(x.diff(t) + x / tau - sp.exp(-t / tau)) != 0:
        raise Wrong(f"{x} does not solve x' = -x/tau + exp(-t/tau).")
