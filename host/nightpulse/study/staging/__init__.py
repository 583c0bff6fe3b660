"""Estimated stages in a study, and training a stager on a laboratory's scored nights."""
