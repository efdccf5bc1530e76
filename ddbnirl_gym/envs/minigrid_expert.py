"""An expert for a MiniGrid, whose reward may be for anything. It finds out by trying, in a copy."""

from itertools import islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.limits import TooLargeError
from ddbnirl_gym.problem.mdp import of_layouts
from ddbnirl_gym.problem.minigrid import objects, rules
from ddbnirl_gym.problem.minigrid.layouts import Layouts
from ddbnirl_gym.problem.simulators.wrappers import private_copy
from ddbnirl_gym.problem.spaces.features import Feature

_DISCOUNT = 0.99
_MOST_STATES, _MOST_TRIES = 200_000, 100

Kind = tuple[Any, ...]
"""An action, and the kind of thing that is ahead before it and after it."""


class Prospector:
    """Plans for the nearest *event* that pays: an action with all that is around, held and open."""

    def __init__(self, env: Any) -> None:
        self._env = env
        self._paid: set[Kind] = set()
        self.forget()

    def forget(self) -> None:
        """What pays may be another thing in the next episode."""
        self._layouts: Layouts | None = None

    def values(self, observation: Any) -> np.ndarray:
        state = -1 if self._layouts is None else self._layouts.find(observation)
        if state < 0 or not self._q[state].any():
            state = self._search(observation)
        return self._q[state]

    def _search(self, observation: Any) -> int:
        present = objects.observe(self._env.unwrapped)
        if not all(np.array_equal(observation[key], present[key]) for key in present):
            raise ValueError("a MiniGrid's expert can only be asked about the present observation")
        tried: set[Any] = set()
        for known in (self._paid, None) if self._paid else (None,):
            for freedom in rules.FREEDOMS:
                try:
                    layouts = Layouts([observation], freedom, _MOST_STATES)
                except TooLargeError:
                    continue
                events = _Events(layouts)
                fresh = (at for at in events.order if events.name(at) not in tried)
                promising = (at for at in fresh if known is None or events.kind(at) in known)
                for at in islice(promising, _MOST_TRIES):
                    tried.add(events.name(at))
                    if self._pays(events.path(at)):
                        self._paid.add(events.kind(at))
                        self._plan(layouts, events.pairs(at))
                        return layouts.start
        if not self._paid:
            raise ValueError(
                "nothing that was tried in this MiniGrid earned a reward, so there is no task to "
                "be optimal for: pass a policy"
            )
        # A mistake has spoilt this episode.
        self._layouts = Layouts([observation])
        self._q = np.ones(self._layouts.successors.shape)
        return self._layouts.start

    def _pays(self, path: list[int]) -> bool:
        simulator: Any = private_copy(self._env)
        for action in path:
            _, reward, terminated, truncated, _ = simulator.step(action)
            if terminated or truncated:
                break
        return bool(reward > 0 and terminated)

    def _plan(self, layouts: Layouts, pairs: np.ndarray) -> None:
        ready = np.isin(np.arange(len(layouts)), pairs // objects.N_ACTIONS)
        plan = SubgoalPlan(of_layouts(layouts), np.arange(1), _DISCOUNT, sets=ready[None])
        times = plan.discounted_times(np.arange(len(layouts)))[:, 0]
        self._layouts, self._q = layouts, _DISCOUNT ** (1 + times[layouts.successors])
        self._q.flat[pairs] = 1


class _Events:
    """An event is named by the position of its nearest state-action pair.

    Attributes:
        order: One of each with the doors left aside, and then the others; each lot nearest first.
    """

    def __init__(self, layouts: Layouts) -> None:
        self._layouts, successors, features = layouts, layouts.successors, layouts.features
        edges = np.arange(successors.size) // objects.N_ACTIONS, successors.ravel()
        graph = sparse.csr_matrix((np.ones(successors.size), edges), (len(layouts),) * 2)
        nearest, self._parent = csgraph.breadth_first_order(graph, layouts.start)
        self._state, self._action = np.divmod(
            (nearest[:, None] * objects.N_ACTIONS + np.arange(objects.N_ACTIONS)).ravel(),
            objects.N_ACTIONS,
        )
        self._after = successors[self._state, self._action]
        around = [features[f"{key}#colour"] for key in ("facing", "standing on", "carrying")]
        doors = [feature for key, feature in features.items() if "door" in key and "#" not in key]
        self._columns = [(around[0], self._state), *((f, self._after) for f in around + doors)]
        table = np.column_stack([self._action, *(f.codes[states] for f, states in self._columns)])
        salt: Any = np.random.default_rng(0).integers(2**40, size=table.shape[1])
        self._signature = table @ salt
        goes_on = successors[self._state, objects.LEFT] != self._state
        live = np.flatnonzero(
            goes_on & ((self._after != self._state) | (self._action == objects.DONE))
        )
        lots = (
            np.sort(live[np.unique(signature[live], return_index=True)[1]])
            for signature in (table[:, :5] @ salt[:5], self._signature)
        )
        self.order = list(dict.fromkeys(np.concatenate(list(lots)).tolist()))

    def name(self, at: int) -> tuple[Any, ...]:
        """The same in any model of the layout."""
        return self._action[at], *(_value(f, states[at]) for f, states in self._columns)

    def kind(self, at: int) -> Kind:
        facing = self._layouts.features["facing"]
        return (
            int(self._action[at]),
            _value(facing, self._state[at]),
            _value(facing, self._after[at]),
        )

    def path(self, at: int) -> list[int]:
        actions, here = [int(self._action[at])], self._state[at]
        while here != self._layouts.start:
            actions.append(int(np.argmax(self._layouts.successors[self._parent[here]] == here)))
            here = self._parent[here]
        return actions[::-1]

    def pairs(self, at: int) -> np.ndarray:
        return (self._state * objects.N_ACTIONS + self._action)[
            self._signature == self._signature[at]
        ]


def _value(feature: Feature, state: int) -> Any:
    return None if feature.codes[state] < 0 else feature.values[feature.codes[state]]
