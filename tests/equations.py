"""Rules for one excitatory synapse as plain loops, from their equations and with none of the package's code."""

import numpy as np

import voltplast as vp


def clopath(spikes, voltage, rule, weight, delay, dt):
    """Clopath or one of its three variants. Returns the weight at the time of each voltage sample."""
    counts = np.bincount(np.rint(spikes / dt).astype(int), minlength=len(voltage))
    lag, lag_u, low, high = round(delay / dt), round(rule.delay_u / dt), rule.w_min or 0.0, rule.w_max or 100.0

    def low_pass(targets, tau, start=voltage[0]):
        u = [start]
        for target in targets:
            u.append(u[-1] + (1 - np.exp(-dt / tau)) * (target - u[-1]))
        return np.array(u)

    def late(u):
        return np.concatenate([np.full(lag_u, voltage[0]), u])[: len(u)]

    u_plus, u_minus = (low_pass((voltage[1:] + voltage[:-1]) / 2, tau) for tau in (rule.tau_plus, rule.tau_minus))
    P = rule.a_ltp * dt * np.maximum(voltage - rule.theta_plus, 0) * np.maximum(late(u_plus) - rule.theta_minus, 0)
    D = rule.a_ltd * np.maximum(late(u_minus) - rule.theta_minus, 0)
    if rule.homeostasis is not None and rule.homeostasis.average == "square":
        squares = ((voltage[1:] + voltage[:-1]) / 2 - voltage[0]) ** 2
        D *= low_pass(squares, rule.homeostasis.tau, start=0.0) / rule.homeostasis.u_ref_squared
    elif rule.homeostasis is not None:
        D *= (low_pass(u_minus[1:], rule.homeostasis.tau) - voltage[0]) ** 2 / rule.homeostasis.u_ref_squared
    if isinstance(rule, vp.GatedClopath):
        middles = np.maximum(np.arange(len(voltage)) - 0.5, 0) * dt
        gate = rule.gate.values.take((middles // rule.gate.interval).astype(int), mode="wrap")
        P, D = gate * P, gate * D

    def share(room):
        return room / (high - low) if isinstance(rule, vp.SoftBoundClopath) else 1.0

    weights, x, x_ltd, tau_ltd = [weight], 0.0, 0.0, getattr(rule, "tau_ltd", np.inf)
    for k in range(1, len(voltage)):
        x, x_ltd = x * np.exp(-dt / rule.tau_x), x_ltd * np.exp(-dt / tau_ltd)
        if k > lag:
            weight = np.clip(weight + x * P[k - lag] * share(high - weight) - x_ltd * D[k - lag] * dt, low, high)
        if not isinstance(rule, vp.TraceClopath):
            weight = max(weight - counts[k] * D[max(k - lag, 0)] * share(weight - low), low)
        x, x_ltd = x + counts[k] / rule.tau_x, x_ltd + counts[k] / tau_ltd
        weights.append(weight)
    return np.array(weights)


def stdp(pre, post, rule, weight, delay, duration):
    """With dt = 1 ms and the default bounds. Returns the last weight."""
    w, seen = weight / 100, [time + delay for time in post]
    for t in range(1, duration + 1):
        x = sum(np.exp((time - t) / rule.tau_plus) for time in pre if time < t)
        y = sum(np.exp((time - t) / rule.tau_minus) for time in seen if time < t)
        w = min(1, w + seen.count(t) * rule.learning_rate * (1 - w) ** rule.mu_plus * x)
        w = max(0, w - pre.count(t) * rule.alpha * rule.learning_rate * w**rule.mu_minus * y)
    return 100 * w
