"""The plan that episodes share: its prior, its sampler and its filter."""
