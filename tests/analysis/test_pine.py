"""The example's prediction for white pine, against tests at a flux that its fit has not seen."""

import pytest

from benchmarks import pine


@pytest.mark.usefixtures("check_data")
def test_the_prediction_is_within_12_percent_of_the_mass_and_30_kelvins():
    _, masses, kelvins = zip(*pine.errors(pine.EXAMPLE, 30), strict=True)
    assert len(masses) == 3
    assert max(masses) < 0.12
    assert max(kelvins) < 30
