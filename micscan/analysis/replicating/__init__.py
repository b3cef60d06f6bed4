"""A scan's pairs and modules, tried in another table."""
