"""A program written against release 411ae38 or 40bddcc keeps working, and a seed keeps its result up to rounding.

The expected values come from those releases, by way of `record.py`. They are never renewed from a later one.
"""

import json
import pickle
import re
from pathlib import Path

import keepsakes
import pytest
import second
import user_models
from record import DATA, PROGRAMS, SECOND_DATA, plain
from surface import described, losses, surface

import voltplast as vp

RESULTS, SURFACE = (json.loads((DATA / name).read_text()) for name in ("results.json", "surface.json"))
SECOND_RESULTS, SECOND_SURFACE = (
    json.loads((SECOND_DATA / name).read_text()) for name in ("results.json", "surface.json")
)
# With the released protocols, the published results did not come out.
CORRECTED_DEFAULTS = {
    f"voltplast.experiments.{experiment}.Parameters: {name} had the default {old}, and has {new}"
    for experiment, name, old, new in [
        ("assemblies", "pause", 250.0, 3000.0),
        ("assemblies", "rounds", 4, 6),
        ("assemblies", "after", 10_000.0, 30_000.0),
        ("clopath2010", "trials", 5, 10),
    ]
}


def differences(found, expected, where=""):
    if isinstance(expected, dict) and isinstance(found, dict) and found.keys() == expected.keys():
        for key in expected:
            yield from differences(found[key], expected[key], f"{where}[{key!r}]")
    elif isinstance(expected, list) and isinstance(found, list) and len(found) == len(expected):
        for place, pair in enumerate(zip(found, expected, strict=True)):
            yield from differences(*pair, f"{where}[{place}]")
    elif found != expected and not (
        isinstance(expected, float) and found == pytest.approx(expected, rel=1e-9, abs=1e-12, nan_ok=True)
    ):
        yield f"{where} was {expected!r:.300}, and is {found!r:.300}"


def require_as_released(name, found, results=RESULTS):
    changed = list(differences(plain(found), results[name]))
    assert not changed, "\n".join(changed[:10])


@pytest.mark.parametrize("name", PROGRAMS)
def test_a_program_gives_what_it_gave(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    require_as_released(name, PROGRAMS[name]())


@pytest.mark.parametrize("scheme", keepsakes.SCHEMES)
def test_a_checkpoint_goes_on_as_it_would_have(scheme):
    sim = vp.Simulation.load(DATA / f"{scheme}.vp", models=user_models.CLASSES)
    require_as_released(f"{scheme}.vp", keepsakes.continued(sim))


@pytest.mark.parametrize("program", second.PROGRAMS)
def test_a_program_of_the_second_release_gives_what_it_gave(program, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    require_as_released(program.__name__, program(), SECOND_RESULTS)


@pytest.mark.parametrize("name", [*second.SCHEMES, second.TWO_RANKS])
def test_a_checkpoint_of_the_second_release_goes_on_as_it_would_have(name):
    sim = vp.Simulation.load(SECOND_DATA / f"{name}.vp", models=second.CLASSES)
    require_as_released(f"{name}.vp", second.continued(sim), SECOND_RESULTS)


def test_a_pickled_network_of_the_second_release_can_be_added_to_and_run():
    net = pickle.loads((SECOND_DATA / "network.pickle").read_bytes())
    require_as_released("network.pickle", second.built_upon(net), SECOND_RESULTS)


@pytest.mark.parametrize(("folder", "parts"), [(DATA, keepsakes.parts), (SECOND_DATA, second.parts)])
def test_pickled_parts_equal_new_ones(folder, parts):
    for old, new in zip(pickle.loads((folder / "parts.pickle").read_bytes()), parts(), strict=True):
        assert old == new
        assert repr(old) == repr(new)


def test_a_pickled_network_can_be_added_to_and_run():
    require_as_released("network.pickle", keepsakes.built_upon(*pickle.loads((DATA / "network.pickle").read_bytes())))


def test_no_name_argument_default_or_flag_is_lost():
    now = surface()
    assert {*losses(SURFACE, now), *losses(SECOND_SURFACE, now)} == CORRECTED_DEFAULTS


def test_the_programs_use_every_public_class_function_and_method():
    sources = "".join(path.read_text() for path in Path(__file__).parent.glob("*.py"))
    released = SURFACE | SECOND_SURFACE
    callables = {name.rpartition(".")[2] for name, signature in released.items() if isinstance(signature, list)}
    assert not callables - set(re.findall(r"\.(\w+)", sources))


@pytest.mark.parametrize(
    ("later", "loss"),
    [
        (lambda a, b=1, extra=0, *, c=2, d=3: 0, None),
        (lambda a, extra=0, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b has moved"),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, b=5, *, c=2: 0, "b had the default 1, and has 5"),
        (lambda a, b=1, *, c=2, d: 0, "d is new, and required"),
    ],
)
def test_a_changed_signature_is_noticed(later, loss):
    found = losses(described("f", lambda a, b=1, *, c=2: 0), described("f", later))
    assert list(found) == ([f"f: {loss}"] if loss else [])


def test_a_changed_result_is_noticed():
    assert not list(differences({"w": [1 + 1e-12, "a"]}, {"w": [1.0, "a"]}))
    for changed in ({"w": [1 + 1e-8, "a"]}, {"w": [1.0, "b"]}, {"w": [1.0]}, {"v": [1.0, "a"]}):
        assert list(differences(changed, {"w": [1.0, "a"]}))
