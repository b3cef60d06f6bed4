"""A finished scan: its folder, and all that can be asked of it. `reader` has the public face."""
