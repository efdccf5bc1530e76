"""Active learning (section 5.4 of the paper)."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.demonstrations import Demonstrations


def learn_actively(
    agent: Any,
    oracle: Callable[[int], int],
    queries: int,
    criterion: str = "entropy",
    among: ArrayLike | None = None,
) -> Iterator[tuple[int, int]]:
    """Ask for the action at the most doubtful state and learn from the answer, again and again.

    This is a generator: each turn of a loop over it makes one query, updates the agent, and gives
    the state and the action.

    Args:
        agent: A fitted agent with a time-invariant policy.
        oracle: Returns the demonstrator's action in a state.
        queries: How many to make.
        criterion: `"entropy"`, `"least_confidence"`, `"smallest_margin"` or `"random"`.
        among: The states that may be asked about.
    """
    if not hasattr(agent, "query"):
        raise ValueError(f"{type(agent).__name__} has no single action per state to ask about")
    for _ in range(checks.count("queries", queries, 0)):
        state = agent.query(criterion, among)
        answer = np.ravel(oracle(state))
        if len(answer) != 1:
            raise ValueError(f"the oracle gave {len(answer)} actions for state {state}, not one")
        action = int(
            checks.indices("action", answer, place=f"the oracle in state {state}, choice")[0]
        )
        agent.update(Demonstrations([[state]], [[action]]))
        yield state, action
