"""Trees from Feynman rules, on-shell loop momenta, and products of trees."""
