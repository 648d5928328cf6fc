"""The `loopwatch` command."""
