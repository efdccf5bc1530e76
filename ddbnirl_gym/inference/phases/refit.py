"""Subgoals and habits given the phases, for fits whose samples hold habits but no plan to track.

Those are the paper's model over time, and files of format version 1, whose inertia was held fixed.
"""

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.choice.afterwards import fit_habits
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.phases.episodes import situations
from ddbnirl_gym.inference.phases.prior import OUTCOME_PRIOR, STAY, SWITCH
from ddbnirl_gym.problem.decisions import Decisions

_ROUNDS = 5


def redrawn(
    choices: Choices,
    decisions: Decisions,
    paths: np.ndarray,
    pursued: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """`pursued` after a few Gibbs rounds, one subgoal to a phase. Both are `(plans, decisions)`."""
    evidence, pursued = choices.evidence(decisions, afterwards=True), pursued.copy()
    seen, (situation, zones) = evidence.seen, situations(decisions, evidence, choices.plan)
    context = np.arange(len(seen.site)).repeat(np.diff(seen.first_observation))
    inner = np.flatnonzero(decisions.step[1:] > 0)
    left = 1 * (paths[:, inner] != paths[:, inner + 1])
    counts = []  # For each plan, how often each phase has each row of the `terms`.
    for path, leaves in zip(paths, left, strict=True):
        outcome = len(seen.odds) + 2 * situation[inner] + leaves
        entries = np.append(path, path[inner]), np.append(seen.observation, outcome)
        shape = path.max() + 1, len(seen.odds) + 2 * len(zones)
        counts.append(sparse.csr_array((np.ones(len(entries[0])), entries), shape))
    for _ in range(_ROUNDS):
        outcomes = OUTCOME_PRIOR[:, [STAY, SWITCH]] / 2
        exit_zones = zones[situation[inner], evidence.candidates.searchsorted(pursued[:, inner])]
        np.add.at(outcomes, (exit_zones, left), 1 / len(paths))
        exits = np.log(outcomes / outcomes.sum(axis=1, keepdims=True))[zones].transpose(0, 2, 1)
        beta, lapse, habits = (each.mean(axis=0) for each in fit_habits(evidence, pursued, rng))
        utility = seen.with_fixed(habits).preference[:, : seen.odds.shape[1]]
        chances = action_probabilities(evidence.gaps[:, seen.site], beta, lapse, utility)
        table = np.log(np.einsum("goa,oa->og", chances[:, context], seen.odds) + 1e-36)
        terms = np.vstack([table, exits.reshape(-1, table.shape[1])])
        for path, goals, own in zip(paths, pursued, counts, strict=True):
            belief = own @ terms + np.log(evidence.goal_prior)
            goals[:] = evidence.candidates[(belief + rng.gumbel(size=belief.shape)).argmax(1)][path]
    return pursued
