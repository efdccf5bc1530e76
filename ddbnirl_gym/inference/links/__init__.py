"""The paper's sampler, for ddCRP and CRP priors."""
