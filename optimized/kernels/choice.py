"""Which kernel runs a population."""

from collections.abc import Callable

from voltplast.model.blueprint import Blueprint
from voltplast.model.drives import Conductance, ForcedSpikes, PoissonInput
from voltplast.model.neurons.adaptive_lif import AdaptiveLIF
from voltplast.model.neurons.adex import AdEx, ConductanceAdEx
from voltplast.model.neurons.compartments import TwoCompartment
from voltplast.model.neurons.lif import LIF, ConductanceLIF
from voltplast.model.neurons.microcircuit import MicrocircuitCell
from voltplast.model.neurons.neuron import Neuron
from voltplast.model.neurons.readout import Readout
from voltplast.model.neurons.sources import RateSource
from voltplast.optimized.kernels.adex import AdExKernel
from voltplast.optimized.kernels.conductance_adex import ConductanceAdExKernel
from voltplast.optimized.kernels.eprop import AdaptiveLIFKernel, ReadoutKernel
from voltplast.optimized.kernels.kernel import Kernel, PlainKernel, SourceKernel
from voltplast.optimized.kernels.lif import LIFKernel
from voltplast.optimized.kernels.microcircuit import MicrocircuitKernel, RateSourceKernel
from voltplast.optimized.kernels.two_compartment import TwoCompartmentKernel

# By the exact type, because a subclass may step differently.
_TUNED: dict[type[Neuron], Callable[..., Kernel]] = {
    AdEx: AdExKernel,
    ConductanceAdEx: ConductanceAdExKernel,
    LIF: LIFKernel,
    ConductanceLIF: LIFKernel,
    MicrocircuitCell: MicrocircuitKernel,
    TwoCompartment: TwoCompartmentKernel,
}


def kernel_for(blueprint: Blueprint, name: str, share: range, plain: bool = False) -> Kernel:
    model = blueprint.populations[name].model
    if not isinstance(model, Neuron):
        return SourceKernel(blueprint, name, share)
    if plain:
        return PlainKernel(blueprint, name, share)
    if type(model) is RateSource:
        return RateSourceKernel(blueprint, name, share)
    if type(model) is Readout:
        return ReadoutKernel(blueprint, name, share, model._restricted(share))
    if type(model) is AdaptiveLIF and not any(isinstance(x.drive, PoissonInput) for x in blueprint.drivers_of(name)):
        return AdaptiveLIFKernel(blueprint, name, share, model._restricted(share))
    unknown = Conductance if isinstance(model, MicrocircuitCell) else ForcedSpikes
    untuned = any(isinstance(driver.drive, unknown) for driver in blueprint.drivers_of(name))
    if type(model) in _TUNED and not model._per_neuron() and not untuned:
        return _TUNED[type(model)](blueprint, name, share, model)
    return PlainKernel(blueprint, name, share)
