"""Whether a pair's relationship differs between two groups. docs/comparing.md has the method."""
