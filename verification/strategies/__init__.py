"""Hypothesis strategies. What they draw shrinks to something small, and prints as code that can be run."""

from voltplast.verification.strategies._networks import networks, synapse_cases
from voltplast.verification.strategies._rates import rate_networks
from voltplast.verification.strategies._signals import spike_trains, voltages
from voltplast.verification.strategies.scenario import Scenario, SynapseCase

__all__ = ["Scenario", "SynapseCase", "networks", "rate_networks", "spike_trains", "synapse_cases", "voltages"]
