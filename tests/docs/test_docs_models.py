"""The manual's tables of parameters and lists of variables are those of the classes."""

import dataclasses
import re
from fractions import Fraction
from pathlib import Path

import pytest

import voltplast as vp

DOCS = Path(__file__).parents[2] / "docs"
PAGES = "\n".join((DOCS / page).read_text("utf-8") for page in ("neurons.md", "rules.md"))
SECTIONS = dict(re.findall(r"^## `(\w+)`\n(.*?)(?=^#|\Z)", PAGES, re.MULTILINE | re.DOTALL))

PUBLIC = [value for name in vp.__all__ if isinstance(value := getattr(vp, name), type)]
NEURONS = [model for model in PUBLIC if issubclass(model, vp.Neuron) and model is not vp.Neuron]
RULES = [model for model in PUBLIC if issubclass(model, vp.Rule) and model is not vp.Rule]
REQUIRED = {"dendrites": {"apical": 1.0}, "v": [-70.0], "values": 1.0, "gate": vp.Schedule([1.0], 1.0)}
REQUIRED |= {"modulator": vp.Modulator("cell", 10.0, 1.0), "theta_v": -55.0, "w_min": 1.0, "w_max": 2.0}


def documented_defaults(name):
    section, defaults = SECTIONS[name], {}
    if shared := re.search(r"takes the parameters of `(\w+)`(?:, except `(\w+)`)?", section):
        defaults = {field: value for field, value in documented_defaults(shared[1]).items() if field != shared[2]}
    for field, text in re.findall(r"^\| `(\w+)` \| (\S+) \|[^|]*\|[^|]+\|$", section, re.MULTILINE):
        defaults[field] = value_of(text)
    return defaults


def value_of(text):
    if text.startswith('"'):
        return text.strip('"')
    words = {"None": None, "False": False, "required": dataclasses.MISSING}
    return words[text] if text in words else float(Fraction(text))


def instance_of(model):
    required = [field.name for field in dataclasses.fields(model) if field.default is dataclasses.MISSING]
    return model(**{name: REQUIRED[name] for name in required})


@pytest.mark.parametrize("model", [*NEURONS, *RULES, vp.SpikeSource, vp.PoissonSource, vp.Homeostasis, vp.Modulator])
def test_table_has_every_parameter_with_its_default(model):
    # All rules share bounds_apply, which time.md describes.
    fields = {field.name: field.default for field in dataclasses.fields(model) if field.name != "bounds_apply"}
    assert documented_defaults(model.__name__) == fields


@pytest.mark.parametrize("model", [*NEURONS, *RULES])
def test_listed_variables_can_be_recorded(model):
    variables = re.findall(r"`(\w+)`", re.search(r"\*\*Variables:\*\*[^.]*", SECTIONS[model.__name__])[0])
    net = vp.Network()
    if model in NEURONS:
        target = net.add("cell", instance_of(model))
    else:
        carries = "rate" if model is vp.Sacramento else None
        cell = net.add(
            "cell", {vp.Sacramento: vp.MicrocircuitCell, vp.EProp: vp.AdaptiveLIF}.get(model, vp.TwoCompartment)()
        )
        target = net.connect(
            cell, cell, instance_of(model), weight=1.0, delay=0.1, pattern=vp.OneToOne(), carries=carries
        )
    net.record(target, *variables or ["weight"])
    sim = vp.Simulation(net)
    assert all(sim.trace(target, variable).shape == (0, 1) for variable in variables)
