"""Times the e-prop examples that come with NEST, where they lie: `python nest_eprop.py sine|evidence CELLS ITERATIONS`.

They keep no plot and no recorder but the readouts'. Prints the time in `nest.Simulate` and the losses, as JSON.
"""

import json
import os
import re
import sys
import time
from pathlib import Path

os.environ |= {"PYNEST_QUIET": "1", "MPLBACKEND": "Agg"}
import nest

EXAMPLES = {"sine": "regression_sine-waves", "evidence": "classification_evidence-accumulation"}
LEFT_OUT = ("from IPython", '"weight_recorder": wr', "nest.Connect(mm_re", "nest.Connect(mm_ad")


def main(task: str, cells: int, iterations: int) -> None:
    [path] = Path(nest.__file__).parent.rglob(f"eprop_supervised_{EXAMPLES[task]}_bsshslm_2020.py")
    settings = {"n_iter": iterations, "n_rec": cells}
    if task == "evidence":
        settings = {"n_iter_train": iterations, "n_iter_test": 0, "do_early_stopping": False}
    lines = []
    for line in path.read_text("utf-8").partition("do_plotting = True")[0].splitlines():
        name = line.partition(" = ")[0]
        if not line.lstrip().startswith(LEFT_OUT) and not re.match(r"nest\.Connect\(\w+, sr_", line):
            lines.append(f"{name} = {settings.pop(name)}" if name in settings else line)
    assert not settings, f"the example no longer sets {', '.join(settings)}"

    seconds, simulate = [], nest.Simulate

    def timed(ms: float) -> None:
        nest.verbosity, before = nest.VerbosityLevel.FATAL, time.perf_counter()
        simulate(ms)
        seconds.append(time.perf_counter() - before)

    exec("\n".join(lines).replace("nest.Simulate(", "timed("), found := {"timed": timed})
    losses = found["loss"] if task == "sine" else found["results_dict"]["loss"]
    print(json.dumps({"simulator": f"NEST {nest.__version__}", "run": sum(seconds), "losses": [*map(float, losses)]}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
