"""Figure 11: run times under the Urbanczik-Senn rule."""

import math

from voltplast.paper_figures._figure import Claim
from voltplast.paper_figures._ratios import ratio_claim
from voltplast.paper_figures._run_times import Times, run_time_figure


def claims(times: Times) -> list[Claim]:
    gain = times.ratio("event-driven", "compressed", "AB")
    return [
        times.slower("event-driven", "STDP", "ABC", "Urbanczik-Senn costs more than STDP"),
        times.alike("time-driven", "event-driven", "AB", "Event-driven gains little", within=2),
        times.slower("event-driven", "time-driven", "A", "Time-driven is a little ahead at K = 100"),
        times.slower("time-driven", "event-driven", "B", "Event-driven is ahead at K = 5000"),
        times.slower("event-driven", "compressed", "AB", "Compression pays at both in-degrees"),
        ratio_claim(
            "That ratio is larger at K = 100 than at 5000",
            "Compression pays more with fewer synapses",
            {"A over B": gain["A"] / gain["B"]},
            1,
            math.inf,
        ),
        times.delay_helps(),
        times.alike("flushed", "event-driven", "C", "With a delay the two are comparable", within=2),
        ratio_claim(
            "The binary look-up takes as long as the linear one, within a factor of 1.25",
            "The look-up hardly matters",
            times.ratio("binary", "event-driven", "AB"),
            1 / 1.25,
            1.25,
        ),
        *times.beyond_the_paper(),
    ]


FIGURE = run_time_figure("Run times under the Urbanczik-Senn rule", "urbanczik", claims)
