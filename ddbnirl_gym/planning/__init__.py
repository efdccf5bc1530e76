"""Subgoal values, relative advantages and hitting times. Private: use `plan_subgoals`."""
