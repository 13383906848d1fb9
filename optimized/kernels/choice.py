"""Which kernel runs a population."""

from voltplast.model.blueprint import Blueprint
from voltplast.model.drives import ForcedSpikes
from voltplast.model.neurons.adex import AdEx
from voltplast.model.neurons.compartments import TwoCompartment
from voltplast.model.neurons.neuron import Neuron
from voltplast.optimized.kernels.adex import AdExKernel
from voltplast.optimized.kernels.kernel import Kernel, PlainKernel, SourceKernel
from voltplast.optimized.kernels.two_compartment import TwoCompartmentKernel


def kernel_for(blueprint: Blueprint, name: str, share: range) -> Kernel:
    model = blueprint.populations[name].model
    if not isinstance(model, Neuron):
        return SourceKernel(blueprint, name, share)
    forced = any(isinstance(driver.drive, ForcedSpikes) for driver in blueprint.drivers_of(name))
    if not model._per_neuron() and not forced:
        # The exact type, because a subclass may step differently.
        if type(model) is AdEx:
            return AdExKernel(blueprint, name, share, model)
        if type(model) is TwoCompartment:
            return TwoCompartmentKernel(blueprint, name, share, model)
    return PlainKernel(blueprint, name, share)
