"""Master coefficients, exact in eps: modulo a prime and over the rationals."""
