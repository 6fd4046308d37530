"""Seeded runs of paper mode and of the rivals, as 0.3.0 made them. They must never change."""

import numpy as np
import pinned
import pytest
from support import ALGORITHMS, DATA

EXPECTED = dict(np.load(DATA / "runs-0.3.0.npz"))
# NumPy's powers differ between processors in their last bit. Where that decides a tie, this file
# has the run that 0.3.0 made with AVX-512.
ALTERNATIVES = dict(np.load(DATA / "runs-0.3.0-avx512.npz"))


@pytest.mark.filterwarnings("ignore:.*NaN or infinity")
@pytest.mark.parametrize("case", pinned.RUNS)
@pytest.mark.parametrize("name", [name for name in ALGORITHMS if name != "default"])
def test_a_seed_gives_the_run_that_it_always_gave(name, case):
    found = pinned.fingerprint(pinned.RUNS[case](ALGORITHMS[name]))
    key = f"{name}, {case}"
    if key not in ALTERNATIVES or not np.allclose(found, ALTERNATIVES[key], rtol=1e-9, atol=0):
        np.testing.assert_allclose(found, EXPECTED[key], rtol=1e-9)
