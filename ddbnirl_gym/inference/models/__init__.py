"""Small objects that say which sampler, under which prior, explains the decisions."""
