"""Expressions: parsing, shapes, convexity, and compiling to CasADi."""
