"""Capacities that meet demand in every hour: their dispatch, and their choice."""
