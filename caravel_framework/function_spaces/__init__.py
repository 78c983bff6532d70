"""Bases of numerators, and the cut equations that fix their coefficients."""
