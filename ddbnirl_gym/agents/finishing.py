"""Seeing a task through. The likeliest action at each state may lead in a circle, or into a pit."""

import numpy as np

from ddbnirl_gym.agents.policy import PATIENCE
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.planning.rewards import greedy, optimal_q, policy_values
from ddbnirl_gym.problem.endings import chances_to_end, endings, has_end

_ENOUGH = 0.5
"""The share of the best value below which an action gives way."""

_HORIZON = 4
"""In lengths of the longest episode, so that a demonstrated detour keeps most of its value."""


def seen_through(best: np.ndarray, probabilities: np.ndarray, learned: Inference) -> np.ndarray:
    """`(S,)` the `best` actions, but for the states from which they hardly get to a meant end."""
    mdp, decisions = learned.lesson.mdp, learned.lesson.decisions
    meant = learned.choices.without_mishaps(decisions)
    if not has_end(mdp, decisions.without(learned.choices.unfinished)):
        return best
    ends, goals = endings(mdp, meant) > 0, [each.state for each in learned.subgoals]
    unseen = mdp.absorbing & (endings(mdp, decisions) == 0)
    if unseen[goals].any() and not ends[goals].any():  # All failed, and yet the goal is plain.
        return best
    rewards = chances_to_end(mdp, ends) * ~mdp.absorbing[:, None]
    discount = max(PATIENCE, 1 - 1 / (_HORIZON * (meant.step.max() + 1)))
    q = optimal_q(mdp, rewards, discount)
    values = policy_values(mdp, rewards, np.eye(mdp.n_actions)[best], discount)
    onward = np.where(greedy(q) > 0, probabilities, -1).argmax(axis=1)
    return np.where(values < _ENOUGH * q.max(axis=1) - 1e-9, onward, best)
