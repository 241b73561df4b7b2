"""A replay joins forecasts that were made in parts."""

import numpy as np
import pandas as pd

import riverband
from support import ROOT

OLD_PRIOR = next((ROOT / "tests" / "stored_models" / "eb93969").rglob("*.npz"))


def test_parts_of_which_only_some_were_adjusted_are_all_judged():
    """A synthetic gauge that changes its step cuts a replay into parts. A floor acts in the last, once it is silent."""
    days = pd.date_range("2020-01-01", periods=200, tz="UTC")
    flow = 50 + 20 * np.sin(np.arange(200) / 3)
    simulated = pd.DataFrame({"location": "A", "time": days, "value": np.where(np.arange(200) % 9, flow, 20 * flow)})
    read = (np.arange(200) < 120) & ((np.arange(200) < 40) | (np.arange(200) % 2 == 0))
    observed = simulated[read].assign(value=1.1 * flow[read])
    config = {"prior": str(OLD_PRIOR)}
    table = riverband.replay(observed, simulated=simulated, leads="2d", train_until="2019-12-01", config=config)
    assert len(table) == 198
    assert table.Q50.notna().all()
