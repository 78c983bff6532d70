"""Massless QCD at leading colour, for Caravel."""
