"""Samples that are not independent, because several come from one subject."""
