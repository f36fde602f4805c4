"""Objectives and constraints. They know nothing of the team."""
