"""A scan's facts, as data and in words."""
