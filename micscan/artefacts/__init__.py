"""Signs that a result is made by something other than its variables."""
