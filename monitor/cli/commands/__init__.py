"""One module a command. Each has `register(app)` and imports its heavy libraries only when run."""
