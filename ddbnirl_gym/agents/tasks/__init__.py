"""What was learned, apart from the MDP that it was learned in.

`task` reads the subgoals as conditions to meet in order. `chart` plans them in any MDP, `atlas`
finds the chart for an observation, and `policies` acts by it. This serves subgoals that are
conditions, new layouts, `transfer` and `SubgoalReward`. Among cells, `steering` corrects a policy
by the raw observation, for as long as that makes `progress`.
"""
