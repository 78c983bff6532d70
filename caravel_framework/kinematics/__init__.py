"""Processes, vectors, spinors and phase-space points."""
