"""Scores of one pair, and the population value."""
