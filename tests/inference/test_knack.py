"""Which action goes with which raw numbers."""

import numpy as np
import pytest

from ddbnirl_gym.inference.choice.knack import Knack

POINTS, OTHERS = np.random.default_rng(0).normal(size=(2, 300, 2))
ONE_LEG = np.ones((300, 1))


def learned(vectors, actions, legs=ONE_LEG):
    return Knack(vectors, legs, np.eye(2)[1 * actions], np.random.default_rng(0))


@pytest.mark.parametrize("units", [1, np.array([1e6, 1e-6])])
def test_a_rule_is_found_through_noise_in_any_units_and_beside_a_constant(units):
    def seen(points):
        return np.column_stack([points * units, np.full(300, 0.1)])

    flipped = np.arange(300) % 20 == 0
    knack = learned(seen(POINTS), (POINTS[:, 0] > 2 * POINTS[:, 1]) ^ flipped)
    chances, _ = knack(seen(OTHERS), ONE_LEG)
    assert np.mean(chances.argmax(axis=1) == (OTHERS[:, 0] > 2 * OTHERS[:, 1])) > 0.95
    assert chances.sum(axis=1) == pytest.approx(1)


def test_each_leg_has_its_own_rule():
    leg = np.arange(300) % 2
    knack = learned(POINTS, (POINTS[:, 0] > 0) ^ leg, np.eye(2)[leg])
    assert knack(np.array([[1.0, 0]] * 2), np.eye(2))[0].argmax(axis=1).tolist() == [1, 0]


def test_random_actions_are_not_foretold_when_held_out():
    rng = np.random.default_rng(1)
    vectors, actions = rng.normal(size=(300, 10)), rng.integers(2, size=300)
    knack = learned(vectors, actions)
    assert knack(vectors, ONE_LEG)[0][np.arange(300), actions].mean() > 0.75
    assert knack.held_out.mean() < 0.6


def test_what_lies_far_from_all_shown_steps_is_unfamiliar():
    knack = learned(POINTS, POINTS[:, 0] > 0)
    familiar = knack(np.array([POINTS[0], [10, 10]]), ONE_LEG[:2])[1].ravel()
    assert familiar == pytest.approx([1, 0], abs=0.01)


def test_another_value_of_what_never_changed_is_unfamiliar():
    knack = learned(POINTS * [1, 0] + [0, 7], POINTS[:, 0] > 0)
    chances, familiar = knack(np.array([[0, 7], [0, 7.5]]), ONE_LEG[:2])
    assert familiar.ravel() == pytest.approx([1, 0], abs=0.01)
    assert np.isfinite(chances).all()
