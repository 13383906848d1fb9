"""The figure of e-prop: a short run is drawn, and each claim can hold and fail."""

import numpy as np
import pandas as pd
import pytest

from voltplast.experiments import eprop
from voltplast.paper_figures._style import styled
from voltplast.paper_figures.eprop import FIGURE


def test_a_short_run_is_drawn():
    table = FIGURE.run(eprop.Parameters(iterations=(2, 1), cells=10, batch=1, tests=1))
    assert table.query("quantity == 'training'")["task"].tolist() == ["sine", "sine", "evidence"]
    sine = table.query("task == 'sine'")
    output, target = (sine[sine["quantity"] == name]["value"].to_numpy() for name in ("output", "target"))
    assert np.sum((output - target) ** 2) / 2 == pytest.approx(sine.query("quantity == 'test'")["loss"].item())
    for some, panels in [(table, 6), (table.query("task == 'evidence' and quantity == 'training'"), 3)]:
        with styled():
            assert len(FIGURE.draw(some).axes) == panels


@pytest.mark.parametrize(("loss", "errors", "holds"), [(9.0, 0.14, True), (11.0, 0.16, False)])
def test_each_claim_can_hold_and_fail(loss, errors, holds):
    rows = {"task": ["sine", "evidence"], "quantity": ["training", "test"], "loss": loss, "errors": errors}
    assert [claim.holds for claim in FIGURE.claims(pd.DataFrame(rows))] == [holds, holds]
    assert [claim.holds for claim in FIGURE.claims(pd.DataFrame(rows)[:0])] == [None, None]
