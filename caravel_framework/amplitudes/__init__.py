"""Amplitudes and remainders: coefficients times integrals."""
