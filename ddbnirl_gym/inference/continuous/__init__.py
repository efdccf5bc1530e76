"""Subgoals in free space: a recording as waypoints, their sampler, and what is read from it."""
