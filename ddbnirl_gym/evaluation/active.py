"""Active learning (section 5.4 of the paper)."""

from collections.abc import Callable, Iterator
from typing import Any

from numpy.typing import ArrayLike

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.demonstrations import Demonstrations


def learn_actively(
    agent: Any,
    oracle: Callable[[Any], Any],
    queries: int,
    criterion: str = "entropy",
    among: ArrayLike | None = None,
) -> Iterator[tuple[int, Any]]:
    """Ask for the action at the most doubtful state and learn from the answer, again and again.

    This is a generator: each turn of a loop over it makes one query, updates the agent, and gives
    the state and the action.

    Args:
        agent: A fitted agent with a time-invariant policy.
        oracle: Returns the demonstrator's action for an observation.
        queries: How many to make.
        criterion: `"entropy"`, `"least_confidence"`, `"smallest_margin"` or `"random"`.
        among: The states that may be asked about.
    """
    if not hasattr(agent, "query"):
        raise ValueError(f"{type(agent).__name__} has no single action per state to ask about")
    for _ in range(checks.count("queries", queries, 0)):
        state = agent.query(criterion, among)
        numbering = agent.mdp.numbering
        seen = numbering.observation(state) if numbering.coding else state
        action = numbering.actions.value(
            numbering.actions.chosen(oracle(seen), f"the oracle in state {state}")
        )
        agent.update(Demonstrations([[seen]], [[action]]))
        yield state, action
