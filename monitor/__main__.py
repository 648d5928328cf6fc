"""`python -m monitor` is the `loopwatch` command."""

from monitor.cli.main import run

run()
