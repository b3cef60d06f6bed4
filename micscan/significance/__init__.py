"""Null distributions, their tails, and corrections for many tests."""
