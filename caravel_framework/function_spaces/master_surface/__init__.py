"""Bases of master integrands and surface terms, and the cut equations in them."""
