"""Plant faults one at a time, and require the tests to catch each: `tox -e mutants`, or `tox -e mutants -- clip`."""

import argparse
import json
import os
import sys
from concurrent.futures import ThreadPoolExecutor

from faults import FAULTS
from faults_of_paths import ON_THE_PATHS
from faults_of_the_loop import IN_THE_LOOP
from planting import HERE, Fault, hunt, trial

# The test that last caught each fault, which is tried first. A run renews it.
CATCHERS = HERE / "catchers.json"

# All of these run in CI. Those most likely to catch a fault go first.
PATHS = [f"tests/optimized/test_{name}.py" for name in ("paths", "limits_of_paths", "any_rule")]
PATHS += ["tests/api/test_optimisers.py", "tests/model/test_trace_delay.py", "tests/experiments/test_eprop.py"]
COMPARING = ["tests/verification/test_properties.py"]
KNOWING = ["tests/model/test_rule_equations.py", "tests/model/test_rules.py", "tests/verification/test_cases.py"]
THE_REST = [
    "tests/api/test_carrying.py",
    "tests/api/test_protocols.py",
    "tests/model/test_noise.py",
    "tests/model/test_signed.py",
    "tests/model/test_foreign_input.py",
    "tests/model/test_memory_signals.py",
    "tests/model/test_modulator.py",
    "tests/model/test_noise_and_sends.py",
    "tests/optimized/test_archives.py",
    "tests/optimized/test_axonal_delays.py",
    "tests/optimized/test_dry_run.py",
    "tests/optimized/test_schemes.py",
    "tests/optimized/test_large_networks.py",
    "tests/mutants/quick_claims.py",
]


def tests_for(fault):
    if fault in IN_THE_LOOP:
        return ["tests/optimized/test_plain_loop.py", *COMPARING]
    if fault in ON_THE_PATHS:
        return PATHS + COMPARING + KNOWING + THE_REST
    return (KNOWING + COMPARING if fault.shared else COMPARING + KNOWING) + PATHS + THE_REST


def main():
    parser = argparse.ArgumentParser(prog="tox -e mutants --", description=__doc__)
    parser.add_argument("words", nargs="*", help="plant only the faults whose name has one of these")
    words = parser.parse_args().words
    faults = [fault for fault in FAULTS if not words or any(word in fault.name for word in words)]
    if not faults:
        parser.error(f"no fault's name has any of {words}")
    stale = []
    for fault in FAULTS:
        try:
            fault.sources()
        except ValueError as error:
            stale.append(f"\n{error}")
    if stale:
        parser.error(f"the source has changed under these faults:{''.join(stale)}")

    catchers = json.loads(CATCHERS.read_text())
    nothing, width, caught = Fault("no fault", ()), max(len(fault.name) for fault in faults), 0
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        control = pool.submit(trial, nothing, tests_for(nothing))
        results = pool.map(lambda fault: hunt(fault, tests_for(fault), catchers.get(fault.name)), faults)
        for fault, (verdict, details, test) in zip(faults, results, strict=True):
            caught += verdict == "caught"
            catchers[fault.name] = test
            print(f"{verdict:<8}  {fault.name:<{width}}  {details}", flush=True)
    print(f"Without a fault: {control.result().details}")
    if control.result().verdict != "survived":
        return 2
    CATCHERS.write_text(json.dumps({fault.name: catchers.get(fault.name) for fault in FAULTS}, indent=1) + "\n")
    print(f"{caught} of {len(faults)} faults were caught.")
    return int(caught < len(faults))


if __name__ == "__main__":
    sys.exit(main())
