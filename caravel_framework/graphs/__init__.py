"""Diagrams, their isomorphisms, integral families and the hierarchy of cuts."""
