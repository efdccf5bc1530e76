"""From an environment's own observations and actions to numbers and named features, and back."""
