"""The same subgoals under other dynamics."""

from dataclasses import replace
from typing import Any, Self

from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.mdp import TabularMDP, as_mdp


class Transferable:
    """Goes with a `SubgoalAgent` whose `_policy` also takes an MDP to act in."""

    def transfer(self, env: Any) -> Self:
        """A new agent with the same subgoals, planned for another environment, with no new data.

        Subgoals that are conditions need only the same features and actions. Those that are single
        states need the same numbering of the states. One that cannot be reached is passed over.
        """
        agent: Any = self
        fit, mdp = agent.fitted, as_mdp(env)
        _require_alike(fit.learned, mdp)
        return agent.having(replace(fit, elsewhere=mdp if mdp.numbering.closed else None))


def _require_alike(learned: Inference, mdp: TabularMDP) -> None:
    ours, theirs = learned.lesson.mdp.numbering, mdp.numbering
    both = f"the agent learned in an environment with {ours}, and this one has {theirs}"
    if ours.actions.coding.size != theirs.actions.coding.size or ours.closed != theirs.closed:
        raise ValueError(f"{both}: it cannot be transferred between such different ones")
    if not learned.conditions:
        if ours.coding or ours.spaces != theirs.spaces:
            raise ValueError(
                f"{both}. Its subgoals are single states, which carry over only between "
                "environments that number them alike. Conditions on features carry over further: "
                "leave out goal_prior, and if states are numbers, use Tabulate(env, features=...)"
            )
    elif ours.closed:
        main = learned.conditions[0]
        if missing := [n for c in main.clauses for n in c.names if n not in theirs.features]:
            raise ValueError(
                f"the subgoal `{main.text}` is about {missing[0]}, and this environment's features "
                f"are {', '.join(list(theirs.features)[:12]) or 'not named'}"
            )
