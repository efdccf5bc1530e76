"""Subgoals as conditions on named features: which to offer, and what to say of those found."""
