"""Infer a demonstrator's subgoals and policy, with uncertainty, in Gymnasium."""
