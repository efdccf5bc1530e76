"""What an agent learns from."""

import warnings
from typing import NamedTuple

from ddbnirl_gym.problem.decisions import Decisions, flatten, require_possible
from ddbnirl_gym.problem.demonstrations import Demonstrations, numbered
from ddbnirl_gym.problem.endings import finished_in, finishing_states
from ddbnirl_gym.problem.logs import completed, logged_steps
from ddbnirl_gym.problem.mdp import TabularMDP, including, of_layouts
from ddbnirl_gym.problem.minigrid import layouts
from ddbnirl_gym.problem.pitfalls import pitfall
from ddbnirl_gym.problem.spaces.numbering import Listed


class Lesson(NamedTuple):
    """Demonstrations in numbers, an MDP in which they can happen, and them as they were `shown`.

    In numbers, a log has gained its last state.
    """

    mdp: TabularMDP
    demonstrations: Demonstrations
    decisions: Decisions
    shown: Demonstrations

    @classmethod
    def of(cls, mdp: TabularMDP, shown: Demonstrations, plans: bool = True) -> "Lesson":
        """Only for a method that `plans` are the demonstrated layouts modelled in full."""
        cure = "Use the environment, with the same arguments, in which this was recorded"
        if mdp.numbering.closed:
            cure += (
                "; or if the model is at fault, TabularMDP.estimate(env) gives one that takes "
                "such moves in"
            )
        else:
            mdp = of_layouts(layouts.demonstrated(shown.states, plans))
        numbering = mdp.numbering.copy() if isinstance(mdp.numbering, Listed) else mdp.numbering
        decisions = flatten(demos := numbered(shown, numbering))
        mdp = including(mdp, numbering, decisions.only(slice(0)))
        doubt = pitfall(mdp, decisions, demos.names)
        mdp = including(mdp, numbering, decisions.moves())
        require_possible(decisions.moves(), demos.names, mdp.transitions, doubt or cure)
        if doubt:
            warnings.warn(doubt, stacklevel=4)
        if len((steps := logged_steps(mdp, decisions)).state):
            demos, decisions = completed(mdp, demos, decisions, steps)
        if mdp.ends is not None:
            mdp = finished_in(mdp, finishing_states(mdp, decisions))
        return cls(mdp, demos, decisions, shown)
