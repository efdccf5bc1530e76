"""What the legs of a task lead to."""

from typing import Any

import numpy as np

from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import final_moves, has_end, in_ended_episode
from ddbnirl_gym.problem.spaces.conditions import Place

_ALTERNATIVES = 8


def of_subgoals(learned: Inference) -> list[Any]:
    """For each, its condition and then others to fall back on."""
    if (candidates := learned.choices.candidates) is None:
        return [[Place(_target(learned, number))] for number in range(len(learned.subgoals))]
    ranked = (np.argsort(-subgoal.belief, kind="stable") for subgoal in learned.subgoals)
    order = [
        dict.fromkeys([s.goal, *r[:_ALTERNATIVES]])
        for s, r in zip(learned.subgoals, ranked, strict=True)
    ]
    return [
        [candidates.conditions[goal] for goal in goals if subgoal.belief[goal] > 0]
        for subgoal, goals in zip(learned.subgoals, order, strict=True)
    ]


def _target(learned: Inference, number: int) -> int:
    """Where the episodes that end with it agree to end; its state; or where they came closest."""
    decisions, times = learned.lesson.decisions, learned.choices.plan.discounted_times
    goal, paths = learned.subgoals[number].state, learned.lesson.demonstrations.states
    own = learned.assignments == number
    own = meant if (meant := own & learned.choices.meant(decisions)).any() else own
    ends = [paths[e][-1] for e in decisions.episode[decisions.closes() & own]]
    usual = int(np.bincount(ends, minlength=1).argmax())
    if ends.count(usual) > max(len(ends) / 2, 1) and (usual == goal or goal not in ends):
        return usual
    episodes = np.unique(decisions.episode[own])[:200]
    closest = np.array(
        [paths[e][times(paths[e], np.array([goal]))[:, 0].argmin()] for e in episodes]
    )
    if np.mean(closest == goal) >= 0.5:
        return goal
    return int(closest[np.minimum(times(closest, closest), 50).sum(axis=0).argmin()])


def closing(learned: Inference, moves: Decisions, pursued: np.ndarray) -> tuple[Any, np.ndarray]:
    """A condition that all ends meet, and the final moves whose own subgoal is not met by them.

    Mishaps and long waits can leave the last steps of an episode to a subgoal short of its end.
    """
    mdp, choices, decisions = learned.lesson.mdp, learned.choices, learned.lesson.decisions
    if choices.candidates is None or not has_end(mdp, moves):
        return None, np.zeros(0, np.int64)
    sets, goals = choices.plan.sets, np.array([each.goal for each in learned.subgoals])
    last = np.flatnonzero(moves.closes() & in_ended_episode(mdp, moves))
    ends = moves.successor[last]
    unclosed = last[~sets[goals[pursued[last]], ends]]
    if not len(unclosed) or not len(fitting := np.flatnonzero(sets[:, ends].all(axis=1))):
        return None, last[:0]
    pits = final_moves(mdp, decisions.only(~choices.meant(decisions))).successor
    ranks = -choices.goal_weights, ~np.isin(np.arange(len(sets)), goals), sets[:, pits].sum(axis=1)
    best = fitting[np.lexsort([rank[fitting] for rank in ranks])[0]]
    return choices.candidates.conditions[best], unclosed
