"""A small, seeded run of benchmarks/calibration.py."""

import calibration
import pytest

pytestmark = pytest.mark.once


@pytest.mark.parametrize("case", calibration.CASES)
def test_the_truth_ranks_evenly_and_regions_cover_it(case):
    rows = [calibration.ranks(case, seed, n_samples=400) for seed in range(1000, 1060)]
    for name, (uniform, covered) in calibration.verdict(rows).items():
        assert uniform > 0.003, name
        assert covered > 0.78, name
