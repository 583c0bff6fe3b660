"""Cohorts with known effects."""
