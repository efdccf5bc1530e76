"""One agent on one set of demonstrations: the unit of work of a comparison."""

import functools
import hashlib
import json
import secrets
import time
import warnings
from dataclasses import dataclass
from typing import Any

import cloudpickle
import numpy as np
import threadpoolctl

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.evaluation.catalogue import Recipe, Scenario
from ddbnirl_gym.evaluation.rollouts import evaluate
from ddbnirl_gym.kernels.threads import single_threaded
from ddbnirl_gym.problem.demonstrations import Demonstrations

Row = dict[str, Any]

_EVALUATION_SEEDS = 1_000_000
"""Added to a trial's seed, so that rollouts do not start where the demonstrations did."""

_warm: set[str] = set()


@dataclass(frozen=True)
class Trial:
    scenario: Scenario
    recipe: Recipe
    setting: dict[str, Any]
    seed: int

    @functools.cached_property
    def key(self) -> str:
        """Changes with anything that would change the result, and with nothing else."""
        scenario = {**vars(self.scenario), "sweep": None}
        if scenario["tabulate"] is None:  # Journals from before there was such a field stay valid.
            del scenario["tabulate"]
        scenario["demonstrations"] = {**self.scenario.demonstrations, "episodes": None}
        parts = [scenario, vars(self.recipe), self.setting, self.seed]
        return hashlib.sha256(
            json.dumps(parts, sort_keys=True, default=_fingerprint).encode()
        ).hexdigest()

    def run(self) -> tuple[str, list[Row]]:
        """The key, and a row per policy; or one row that says what went wrong."""
        row = {"agent": self.recipe.label, "seed": self.seed}
        try:
            with single_threaded(), threadpoolctl.threadpool_limits(1), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return self.key, [row | result for result in self._results()]
        except Exception as error:
            return self.key, [row | {"error": f"{type(error).__name__}: {error}"}]

    def _results(self) -> list[Row]:
        arguments = {name: value for name, value in self.setting.items() if name != "episodes"}
        env = self.scenario.make(self.seed, **arguments)
        demos = self.scenario.record(env, self.seed, self.setting["episodes"])
        agent = self.recipe.make(env, self.seed)
        saw_actions = self.scenario.demonstrations.get("actions", True) or agent.needs_actions
        demos = demos if saw_actions else demos.without_actions()
        self._warm_up(self.scenario.make(self.seed, **arguments), agent, demos)
        began, rows = time.perf_counter(), []
        agent.fit(demos).predict(demos.states[0][0])  # Some agents work out their policy lazily.
        seconds = time.perf_counter() - began
        stages: Any = agent.stages() if isinstance(agent, TableAgent) else [(None, agent)]
        for stage, fitted in stages:
            for policy in self.recipe.policies:
                result = evaluate(
                    fitted,
                    env,
                    self.scenario.rollouts,
                    self.seed + _EVALUATION_SEEDS,
                    deterministic=policy == "greedy",
                    progress=False,
                )
                variant = [stage.name if stage else "", policy * (len(self.recipe.policies) > 1)]
                rows.append(
                    {
                        "variant": ", ".join(filter(None, variant)),
                        "saw_actions": saw_actions and agent.uses_actions,
                        "value_loss": result.value_loss,
                        "return": result.returns.mean,
                        "success": result.success and result.success.mean,
                        "fit_seconds": (stage and stage.seconds) or seconds,
                    }
                )
        return rows

    def _warm_up(self, env: Any, agent: Agent, demos: Demonstrations) -> None:
        """Once per process, so that no fit time includes imports or compiling."""
        if self.recipe.name not in _warm:
            rehearsal = self.recipe.make(env, self.seed, **agent.settings.least_effort())
            rehearsal.fit(demos).predict(demos.states[0][0])
            _warm.add(self.recipe.name)


def _fingerprint(value: Any) -> Any:
    """What stands in a key for a value that JSON cannot hold. A `repr` would leave things out."""
    if isinstance(value, np.generic):
        return value.item()
    try:
        return hashlib.sha256(cloudpickle.dumps(value)).hexdigest()
    except Exception:  # Whatever cannot be compared with an earlier run is run again.
        return secrets.token_hex()
