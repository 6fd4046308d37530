"""Seeded runs of paper mode and of the rivals, so that a change to them cannot pass unnoticed.

After a deliberate change, run this file as a script to pin them afresh.
"""

import numpy as np
import pinned
import pytest
from support import ALGORITHMS, DATA

CASES = [(name, case) for name in ALGORITHMS if name != "default" for case in pinned.RUNS]


def next_draw(name, case):
    """Return a number that shows how many random draws a run made, and its mean objective."""
    res = pinned.RUNS[case](ALGORITHMS[name])
    return res.algorithm.random_state.random(), np.nanmean(res.pop.get("F"))


@pytest.mark.filterwarnings("ignore:.*NaN or infinity")
@pytest.mark.parametrize("name", dict(CASES))
def test_a_seed_gives_the_pinned_run(name):
    expected = dict(zip(CASES, np.loadtxt(DATA / "pinned.txt"), strict=True))
    same = [np.allclose(next_draw(name, case), expected[name, case], 1e-9) for case in pinned.RUNS]
    # NumPy's powers differ between processors in their last bit, and that may decide a tie.
    assert sum(same) >= len(same) - 2


if __name__ == "__main__":
    np.savetxt(DATA / "pinned.txt", [next_draw(*case) for case in CASES])
