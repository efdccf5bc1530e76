"""How an agent with ordered subgoals acts.

A tracker's belief says what a demonstrator would probably do. That is not enough to run the task:
it would wait for ever at a subgoal that is usually dwelt at. So the agent commits to one leg at a
time. `course` reads the demonstrations as `visits` to subgoals, with `intent` to set slips apart.
`routes` finds the sequence to follow, `legs` moves along it, and `policy` chooses the actions.
"""
