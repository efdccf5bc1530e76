"""What an agent learns from."""

from typing import NamedTuple

from ddbnirl_gym.problem.decisions import Decisions, flatten, require_possible
from ddbnirl_gym.problem.demonstrations import Demonstrations
from ddbnirl_gym.problem.mdp import TabularMDP, including


class Lesson(NamedTuple):
    """Demonstrations, and an MDP in which they can happen."""

    mdp: TabularMDP
    demonstrations: Demonstrations
    decisions: Decisions

    @classmethod
    def of(cls, mdp: TabularMDP, demos: Demonstrations) -> "Lesson":
        decisions = flatten(demos, mdp.shape)
        mdp = including(mdp, decisions.moves())
        cure = (
            "Use the environment, with the same arguments, in which this was recorded; or if the "
            "model is at fault, TabularMDP.estimate(env) gives one that takes such moves in"
        )
        require_possible(decisions.moves(), demos.names, mdp.transitions, cure)
        return cls(mdp, demos, decisions)
