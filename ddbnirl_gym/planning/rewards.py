"""Values under an arbitrary reward, for experts, baselines and the value loss."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from ddbnirl_gym.planning.arrival import TIE
from ddbnirl_gym.problem.mdp import TabularMDP


def policy_matrix(mdp: TabularMDP, policy: np.ndarray) -> sparse.csr_array:
    """The `(S, S)` transitions under a policy `(S, A)`."""
    pairs = np.arange(policy.size)
    return sparse.csr_array((policy.ravel(), (pairs // mdp.n_actions, pairs))) @ mdp.going_on


def discounted_sum(matrix: sparse.sparray, gains: np.ndarray, discount: float) -> np.ndarray:
    """Σ_t (γ P)^t gains."""
    return linalg.spsolve((sparse.identity(len(gains)) - discount * matrix).tocsc(), gains)


def policy_values(
    mdp: TabularMDP, rewards: np.ndarray, policy: np.ndarray, discount: float
) -> np.ndarray:
    """V of a policy `(S, A)`."""
    return discounted_sum(policy_matrix(mdp, policy), (policy * rewards).sum(axis=1), discount)


def optimal_q(mdp: TabularMDP, rewards: np.ndarray, discount: float) -> np.ndarray:
    """Q* for rewards `(S, A)`, by policy iteration."""
    q, values = rewards + np.zeros((mdp.n_states, mdp.n_actions)), np.full(mdp.n_states, -np.inf)
    while True:
        before, values = values, policy_values(mdp, rewards, greedy(q, tie=0.0), discount)
        q = rewards + discount * (mdp.going_on @ values).reshape(q.shape)
        if values.sum() <= before.sum() + 1e-13 * np.abs(values).sum():
            return q


def greedy(q: np.ndarray, tie: float = TIE) -> np.ndarray:
    """The policy in which the best actions share the probability."""
    best = q >= q.max(axis=-1, keepdims=True) - tie * np.abs(q).max(axis=-1, keepdims=True)
    return best / best.sum(axis=-1, keepdims=True)
