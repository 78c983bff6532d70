"""Analytic amplitudes and remainders: reconstructed from the numerical engine, saved, loaded and evaluated."""
