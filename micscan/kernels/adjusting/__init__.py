"""The fits of adjusting, for one variable at a time, so that its arrays stay in the cache."""
