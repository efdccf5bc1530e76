"""The usual mistakes in collecting episodes, found by what they do to the steps."""

from typing import Any

import numpy as np

from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import chances_to_end, endings
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import transition_odds


def pitfall(mdp: TabularMDP, decisions: Decisions, names: list[str]) -> str | None:
    """What seems to have gone wrong, with its cure."""
    return (
        _shifted(mdp, decisions) or _reset(mdp, decisions, names) or _stopped_short(mdp, decisions)
    )


def _ruled_out(mdp: TabularMDP, moves: Decisions) -> np.ndarray:
    """An estimated model cannot say so of what it never tried, or if its states are cells."""
    unknown = ~moves.possible(mdp.transitions)
    if mdp.counts is None:
        return unknown
    tried = mdp.counts.tries().reshape(mdp.shape)[moves.state, moves.action] > 0
    return unknown & tried & (not mdp.numbering.binned)


def _shifted(mdp: TabularMDP, decisions: Decisions) -> str | None:
    paths = decisions.as_paths()
    steps = paths.only(rows := (decisions.successor < 0) & (paths.successor >= 0))
    later = steps._replace(action=np.roll(decisions.action, -1)[rows])
    if _ruled_out(mdp, steps).sum() < 2 or not later.possible(mdp.transitions).all():
        return None
    return (
        "Each state seems to stand beside the action that led to it, not the one taken in it. "
        "If so, leave out each episode's first action"
    )


def _reset(mdp: TabularMDP, decisions: Decisions, names: list[str]) -> str | None:
    """A step that no action makes, to a start: one of few, or after a sure end."""
    steps = decisions.as_paths().moves()
    jumps = steps.only(_ruled_out(mdp, steps))
    jumps = jumps.only(~transition_odds(mdp.transitions, jumps.state, jumps.successor).any(axis=1))
    if not 0 < len(jumps.state) < len(steps.state) / 2:
        return None
    met: Any = None if mdp.counts is None else mdp.counts.tries().reshape(mdp.shape).any(axis=1)
    # A state that exploring came to and never tried seems to absorb. Listed ends count as tried.
    chances = chances_to_end(mdp, met if mdp.numbering.coding else None)[jumps.state]
    starts = mdp.initial > 0
    taken = chances[np.arange(len(chances)), jumps.action]
    resets = np.isclose(np.where(jumps.action < 0, chances.max(axis=1), taken), 1)
    if met is None:
        resets = starts[jumps.successor] & (resets | (starts.mean() < 0.5))
    else:  # Exploring need not meet every start, nor every way to an end.
        resets &= ~(mdp.absorbing & met)[jumps.successor]
    if resets.mean() <= 0.5:
        return None
    within = resets & (jumps.step + 1 < np.bincount(decisions.episode)[jumps.episode])
    if not within.any():
        return (
            "An episode's last state seems to be the start of the next, as a vector environment "
            "returns it. If so, put the final observation from its info in that place"
        )
    first = jumps.only(within.argmax())
    return (
        f"The environment seems to be reset within episode {names[first.episode]}, first after "
        f"step {first.step}. If so, give each episode its own array, ending with its final state"
    )


def _stopped_short(mdp: TabularMDP, decisions: Decisions) -> str | None:
    """With no action to tell, the last move cannot be filled in."""
    last = decisions.only(decisions.closes())
    if (last.action >= 0).any() or len(last.state) < 2 or not last.possible(mdp.transitions).all():
        return None
    chances = chances_to_end(mdp).max(axis=1)
    near = chances[last.successor] > chances[decisions.state].mean() + 1e-6
    if (
        not near.all()
        or np.mean(last.state == last.successor) > 0.5
        or endings(mdp, decisions).any()
    ):
        return None
    return (
        "Every episode stops one move before it could end, and so may the agent. "
        "If the observation from the last step was left out, add it"
    )
