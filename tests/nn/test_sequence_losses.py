"""Each loss against values worked out by hand. The last step of each input is padding."""

import jax.numpy as jnp
import numpy as np
import pytest

from singjax.nn import sequence_losses as losses

CENTRES = jnp.array([1.0, 4.0, 2.0, 3.0, -50.0])


def test_cross_entropy():
    logits = jnp.log(jnp.array([[1.0, 1, 2], [1, 6, 1], [1, 1, 1e-9]]))
    found = losses.cross_entropy(logits, jnp.array([2, 0, 2]), 2)
    assert found == pytest.approx((np.log(2) + np.log(8)) / 2)


def test_centroids():
    assert losses.centroids(jnp.array([[0.5, 0, 0.5], [0, 0.25, 0.75]])).tolist() == [1, 1.75]


def test_monotonicity():
    assert losses.monotonicity(CENTRES, 4) == pytest.approx(2 / 3)  # Strides of 3, -2 and 1.


def test_regularity():
    assert losses.regularity(CENTRES, 4) == pytest.approx((25 + 9) / 2)


@pytest.mark.parametrize("length", [0, 1])
def test_a_sequence_too_short_to_have_a_stride_costs_nothing(length):
    assert losses.monotonicity(CENTRES, length) == losses.regularity(CENTRES, length) == 0


def test_the_onset_loss_gives_padding_no_mass():
    weights = jnp.array([[0.5, 0.25, 0.25, 1e-30], [0.125, 0.125, 0.75, 1e-30], [1e-9] * 4])
    valid, onsets = jnp.array([True, True, True, False]), jnp.array([0, 1, 0])

    def loss(importance):
        return losses.off_onsets(jnp.log(weights), valid, onsets, jnp.array(importance), 2, 0.5)

    # The targets are (1/2, 1/4, 1/4) and (1/4, 1/2, 1/4).
    first, second = 1.5 * np.log(2), 2.25 * np.log(2) + 0.25 * np.log(4 / 3)
    assert loss([1, 1, 1]) == pytest.approx((first + second) / 2)
    assert loss([0, 2, 1]) == pytest.approx(second)


def test_the_diagonal_prior():
    # With two steps on two frames, the bells are (1/2, 1/2) and (1/4, 3/4) at this width.
    width, valid = 1 / np.sqrt(np.log(3)), jnp.array([True, True, False])
    even = jnp.log(jnp.array([[0.5, 0.5, 1e-30]] * 3))
    expected = (0.25 * np.log(0.5) + 0.75 * np.log(1.5)) / 2
    assert losses.off_diagonal(even, valid, 2, width) == pytest.approx(expected, abs=1e-6)
