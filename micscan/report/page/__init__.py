"""The HTML page of a scan. Python gathers its data, and the scripts in `assets` display it."""
