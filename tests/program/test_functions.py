"""Each nonlinear function against its own differences."""

import numpy as np
import pytest
from pytest import approx

from acprice.program.functions import Length, Product


@pytest.mark.parametrize("function", [Product(), Product(squared=True), Length()])
def test_derivatives_and_changes(function):
    rng, step = np.random.default_rng(0), 1e-6
    x, move, data = rng.normal(size=(2, 200)), rng.normal(size=(2, 200)), rng.uniform(0.5, 1.5, (1, 200))
    assert function.change(x, move, data) == approx(function.value(x + move, data) - function.value(x, data))

    def slopes(of):
        return (
            np.array([of(x + step * e[:, None], data) - of(x - step * e[:, None], data) for e in np.eye(2)])
            / 2
            / step
        )

    assert function.gradient(x, data) == approx(slopes(function.value), abs=1e-6)
    assert function.hessian(x, data) == approx(slopes(function.gradient)[np.tril_indices(2)], abs=1e-4)


def test_a_length_is_never_overstated_and_is_exact_outside_its_radius():
    x = np.array([np.linspace(0, 2, 201), np.zeros(201)])
    value = Length().value(x, np.ones((1, 201)))
    assert value[0] < 0
    assert (value <= x[0] + 1e-15).all()
    assert value[100:] == approx(x[0, 100:])
