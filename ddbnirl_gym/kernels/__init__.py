"""Compiling, vector lanes and threads. Nothing outside this folder touches Numba."""
