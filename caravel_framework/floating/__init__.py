"""Coefficients and amplitudes in floating point: the same engine, run twice to estimate the rounding."""
