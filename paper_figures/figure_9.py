"""Figure 9: run times under the Clopath rule."""

import math

from voltplast.paper_figures._figure import Claim
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._run_times import Times, run_time_figure


def claims(times: Times) -> list[Claim]:
    gap = times.ratio("time-driven", "event-driven", "AB")
    return [
        times.slower("event-driven", "STDP", "ABC", "Clopath costs more than STDP"),
        times.alike("event-driven", "STDP", "ABC", "Event-driven is of STDP's order of magnitude", within=10),
        times.slower("time-driven", "event-driven", "AB", "Time-driven is far slower", by=2),
        ratio_claim(
            "That ratio is larger at K = 5000 than at 100",
            "The gap grows with the synapses",
            {"B over A": gap["B"] / gap["A"]},
            1,
            math.inf,
        ),
        times.delay_helps(),
        times.slower("flushed", "event-driven", "C", "With a delay, time-driven is still far slower", by=2),
        times.slower("event-driven", "compressed", "A", "Compression pays at K = 100"),
        times.slower("compressed", "event-driven", "B", "Compression does not pay at K = 5000"),
        ratio_claim(
            "The binary look-up takes longer than the linear one",
            "Linear search is faster",
            times.ratio("binary", "event-driven", "AB"),
            1,
            math.inf,
        ),
        *times.beyond_the_paper(),
    ]


FIGURE = run_time_figure("Run times under the Clopath rule", "clopath", claims)
