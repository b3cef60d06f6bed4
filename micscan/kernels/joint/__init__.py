"""Pairs of variables with few distinct values, scored from their joint tables of counts."""
