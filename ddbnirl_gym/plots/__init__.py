"""Pictures. Each function draws on the given matplotlib axes, or new ones, and returns them.

Subgoals keep one number and one colour in all of them: their position in `agent.subgoals()`.
"""

from ddbnirl_gym.plots.charts import comparison, subgoal_graph, timeline
from ddbnirl_gym.plots.maps import demonstrations, partition, policy, subgoal_posteriors

__all__ = [
    "comparison",
    "demonstrations",
    "partition",
    "policy",
    "subgoal_graph",
    "subgoal_posteriors",
    "timeline",
]
