"""From decisions to a posterior. `fit.infer` is the way through."""
