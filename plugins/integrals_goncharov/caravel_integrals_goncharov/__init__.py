"""Massless four-point master integrals in Goncharov polylogarithms, for Caravel."""
