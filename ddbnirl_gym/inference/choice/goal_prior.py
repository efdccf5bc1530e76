"""The prior p(g) on where a subgoal lies."""

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import endings
from ddbnirl_gym.problem.mdp import TabularMDP

CONDITIONS = "conditions"
NAMES = ("near", "uniform", "visited", CONDITIONS)
_SMALLEST = 1e-20
"""Weights are multiplied in float32, so smaller ones are dropped."""


def goal_weights(goal_prior: str | np.ndarray, mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """p(g) as `(S,)`."""
    if not isinstance(goal_prior, str):
        weights = np.where(goal_prior > _SMALLEST * goal_prior.sum(), goal_prior, 0)
    elif goal_prior == "uniform":
        weights = np.ones(mdp.n_states)
    else:
        weights = np.zeros(mdp.n_states)
        if goal_prior == "near":
            weights = _one_move_on(mdp, decisions)
        weights[decisions.state] = weights[decisions.successor[decisions.successor >= 0]] = 1
        if goal_prior == "near":
            weights += endings(mdp, decisions) ** 2
    return weights / weights.sum()


def _one_move_on(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """For each state, the best chance of getting there in one move from a visited one."""
    rows = np.unique(decisions.state)[:, None] * mdp.n_actions + np.arange(mdp.n_actions)
    moves, chance = mdp.transitions[rows.ravel()], np.zeros(mdp.n_states)
    np.maximum.at(chance, moves.indices, moves.data)
    return np.where(chance > 0.05, chance / 2, 0)
