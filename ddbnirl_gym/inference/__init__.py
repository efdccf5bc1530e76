"""Likelihoods, priors, samplers and posteriors. Arrays in, arrays out. All private."""
