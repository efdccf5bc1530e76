"""Rollouts, value loss, comparisons and active learning. Import them from `ddbnirl_gym`."""
