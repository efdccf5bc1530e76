"""What each agent in `fixtures/0.1.0` was asked, by the release that saved it."""

import numpy as np

STATES, ACTIONS = [0, 1, 2, 3, 4, 5, 6, 13, 19, 25, 24], [2, 2, 2, 2, 2, 2, 4, 5, 5, 6, 6]


def answers(agent):
    given = {"mdp": agent.mdp.dense()[8], "states": np.concatenate(agent.demonstrations.states)}
    given["names"], given["forecast"] = agent.demonstrations.names, agent.forecast(STATES, ACTIONS)
    memory, given["predict"] = None, []
    for state in STATES:
        action, memory = agent.predict(state, memory, deterministic=True)
        given["predict"].append(int(action))
    for name in (
        "action_probabilities",
        "best_actions",
        "entropy",
        "query",
        "assignments",
        "inferred_actions",
        "phase_policies",
    ):
        if hasattr(agent, name):
            given[name] = getattr(agent, name)()
    if hasattr(agent, "subgoals"):
        for name in ("state", "probability", "distribution", "share"):
            given[f"subgoal {name}"] = [getattr(subgoal, name) for subgoal in agent.subgoals()]
        given["subgoal nodes"] = np.concatenate([subgoal.nodes for subgoal in agent.subgoals()])
        posterior = agent.posterior
        given["labels"], given["goals"] = posterior.labels, posterior.goal_probabilities([0, 5])
        given |= {f"trace {name}": trace for name, trace in posterior.traces.items()}
        given["r_hat"] = posterior.diagnostics.r_hat["log_likelihood"]
    if hasattr(agent, "subgoal_graph"):
        graph = agent.subgoal_graph()
        given |= {
            name: getattr(graph, name) for name in ("first", "switches", "on_arrival", "dwell")
        }
    return {name: np.asarray(value) for name, value in given.items()}
