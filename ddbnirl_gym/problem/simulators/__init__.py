"""From anyone's Gymnasium environment to the arrays of an MDP."""
