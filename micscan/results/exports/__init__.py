"""A scan's ranked pairs as one file."""
