"""Gymnasium environments that expose their own transition matrix."""
