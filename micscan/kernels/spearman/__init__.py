"""Spearman's coefficient for a whole tile of pairs, and its test."""
