import numpy as np
import pytest

from flowsheet.equations.cubic_roots import highest_roots, lowest_roots


@pytest.mark.parametrize("count", [10, 2000])
def test_cubics_that_are_made_from_their_roots(count):
    generator = np.random.default_rng(5)
    low, middle, high = np.exp(np.cumsum(generator.uniform(0.1, 7, (3, count)), axis=0) - 18)
    three = -(low + middle + high), low * middle + low * high + middle * high, -low * middle * high
    assert highest_roots(*three) == pytest.approx(high, rel=1e-12, abs=0)
    assert lowest_roots(*three, 0.0) == pytest.approx(low, rel=1e-12, abs=0)
    assert lowest_roots(*three, 1.01 * low) == pytest.approx(middle, rel=1e-12, abs=0)
    one = -low, high**2, -low * high**2
    assert lowest_roots(*one, 0.0) == pytest.approx(low, rel=1e-12, abs=0)
    assert np.isnan(highest_roots(np.full(count, np.inf), 1.0, 1.0)).all()
