"""Settings in, Analysis out: the one pipeline behind the dock, the command and the API."""
