"""Rational functions from their values in finite fields."""
