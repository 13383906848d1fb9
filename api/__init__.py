"""Voltage-based synaptic plasticity: one description of a network, and four schemes that give the same weights."""

from voltplast._audit.engine import AuditError
from voltplast._explaining import explain
from voltplast._exports import to_neo, to_sparse
from voltplast._fitting.calls import fit
from voltplast._fitting.protocol import Protocol
from voltplast._fitting.result import Fit
from voltplast._plots import plot_raster, plot_trace, plot_weight_matrix, plot_weights
from voltplast._readers.calls import read_spikes, read_voltage
from voltplast._replay.calls import plot_replay, replay, replay_sweep
from voltplast._simulation import Simulation
from voltplast._version import __version__ as __version__
from voltplast.model.arrays import positive_part
from voltplast.model.checks.errors import NotFiniteError, TooLargeError
from voltplast.model.distributions import Normal, Uniform
from voltplast.model.drives import Conductance, Current, ForcedSpikes, NoiseCurrent, PoissonInput, Target
from voltplast.model.handles import Driver, Population, Projection
from voltplast.model.network import Network
from voltplast.model.neurons.adaptive_lif import AdaptiveLIF
from voltplast.model.neurons.adex import AdEx, ConductanceAdEx
from voltplast.model.neurons.compartments import MultiCompartment, TwoCompartment
from voltplast.model.neurons.hodgkin_huxley import HodgkinHuxley
from voltplast.model.neurons.lif import LIF, ConductanceLIF
from voltplast.model.neurons.microcircuit import MicrocircuitCell
from voltplast.model.neurons.neuron import Inputs, Neuron, State
from voltplast.model.neurons.readout import Readout
from voltplast.model.neurons.sources import PoissonSource, RateSource, Recorded, SpikeSource
from voltplast.model.normalise import Normalise
from voltplast.model.optimisers import SGD, Adam, Optimiser
from voltplast.model.patterns import AllToAll, Bernoulli, FixedIndegree, FixedOutdegree, OneToOne, Pairs
from voltplast.model.rules.brader_fusi import BraderFusi
from voltplast.model.rules.cartiglia import Cartiglia
from voltplast.model.rules.clopath import Clopath, Homeostasis
from voltplast.model.rules.clopath_variants import GatedClopath, SoftBoundClopath, TraceClopath
from voltplast.model.rules.declaration import (
    PSP,
    Carried,
    Declaration,
    LowPass,
    Rectified,
    Sampled,
    Signal,
    SpikeTrace,
    Term,
    Trace,
)
from voltplast.model.rules.eprop import EProp
from voltplast.model.rules.graupner_brunel import GraupnerBrunel
from voltplast.model.rules.modulator import Modulator
from voltplast.model.rules.rule import Rule, Site
from voltplast.model.rules.sacramento import Sacramento
from voltplast.model.rules.stdp import STDP
from voltplast.model.rules.timing import DopamineSTDP, InhibitorySTDP, TripletSTDP
from voltplast.model.rules.tsodyks_markram import TsodyksMarkram
from voltplast.model.rules.urbanczik_senn import UrbanczikSenn
from voltplast.model.rules.veto import Veto
from voltplast.model.schedule import Schedule
from voltplast.optimized.dry_run import DryRun
from voltplast.optimized.options import SCHEMES

__all__ = [
    "LIF",
    "PSP",
    "SCHEMES",
    "SGD",
    "STDP",
    "AdEx",
    "Adam",
    "AdaptiveLIF",
    "AllToAll",
    "AuditError",
    "Bernoulli",
    "BraderFusi",
    "Carried",
    "Cartiglia",
    "Clopath",
    "Conductance",
    "ConductanceAdEx",
    "ConductanceLIF",
    "Current",
    "Declaration",
    "DopamineSTDP",
    "Driver",
    "DryRun",
    "EProp",
    "Fit",
    "FixedIndegree",
    "FixedOutdegree",
    "ForcedSpikes",
    "GatedClopath",
    "GraupnerBrunel",
    "HodgkinHuxley",
    "Homeostasis",
    "InhibitorySTDP",
    "Inputs",
    "LowPass",
    "MicrocircuitCell",
    "Modulator",
    "MultiCompartment",
    "Network",
    "Neuron",
    "NoiseCurrent",
    "Normal",
    "Normalise",
    "NotFiniteError",
    "OneToOne",
    "Optimiser",
    "Pairs",
    "PoissonInput",
    "PoissonSource",
    "Population",
    "Projection",
    "Protocol",
    "RateSource",
    "Readout",
    "Recorded",
    "Rectified",
    "Rule",
    "Sacramento",
    "Sampled",
    "Schedule",
    "Signal",
    "Simulation",
    "Site",
    "SoftBoundClopath",
    "SpikeSource",
    "SpikeTrace",
    "State",
    "Target",
    "Term",
    "TooLargeError",
    "Trace",
    "TraceClopath",
    "TripletSTDP",
    "TsodyksMarkram",
    "TwoCompartment",
    "Uniform",
    "UrbanczikSenn",
    "Veto",
    "explain",
    "fit",
    "plot_raster",
    "plot_replay",
    "plot_trace",
    "plot_weight_matrix",
    "plot_weights",
    "positive_part",
    "read_spikes",
    "read_voltage",
    "replay",
    "replay_sweep",
    "to_neo",
    "to_sparse",
]
