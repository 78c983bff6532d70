"""Integration-by-parts reduction to master integrals."""
