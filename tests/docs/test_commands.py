"""The README's and the tutorial's commands, taken from the pages, run as written and end in a verdict."""

import json
import math
import re
import shlex
import shutil
import subprocess
import time
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.request import urlopen

ROOT = Path(__file__).parents[2]
PATIENCE_SECONDS = 120


def code_blocks(page, start):
    """(language, text) of each block after the words `start`."""
    text = (ROOT / page).read_text(encoding="utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text[text.index(start) :], re.DOTALL | re.MULTILINE)


def get(address):
    with urlopen(address, timeout=PATIENCE_SECONDS) as answer:
        return json.load(answer)


def await_verdicts(address):
    """The open findings' codes by asset, once the service has judged something."""
    (site,) = get(f"{address}api/v1/sites")["sites"]
    deadline = time.monotonic() + PATIENCE_SECONDS
    while time.monotonic() < deadline:
        assets = get(f"{address}api/v1/sites/{site['id']}/status")["assets"]
        if any(asset["status"] != "no_data" for asset in assets):
            return {asset["id"]: [finding["code"] for finding in asset["findings"]] for asset in assets}
        time.sleep(0.2)
    raise AssertionError("The dashboard never showed a verdict")


class Terminal:
    """Types commands as a reader would, except that a service gets a free port."""

    def __init__(self, command, folder):
        self.command, self.folder = command, folder
        self.printed = {}
        self.served = None

    def type(self, block):
        for line in block.splitlines():
            match shlex.split(line, comments=True):
                case ["mkdir", name]:
                    (self.folder / name).mkdir()
                case ["cd", name]:
                    self.folder /= name
                case ["loopwatch", "demo", *options]:
                    with self.serving("demo", *options):
                        pass
                case ["loopwatch", "serve", *options]:
                    with self.serving("serve", *options) as address:
                        self.served = await_verdicts(address)
                case ["loopwatch", *arguments, ">", name]:
                    (self.folder / name).write_text(self._run(*arguments), encoding="utf-8")
                case ["loopwatch", *arguments]:
                    self.printed[arguments[0]] = " ".join(self._run(*arguments).split())
                case _:
                    raise AssertionError(f"This test cannot type: {line}")

    def _run(self, *arguments):
        done = subprocess.run(
            [self.command, *arguments], cwd=self.folder, capture_output=True, encoding="utf-8", timeout=PATIENCE_SECONDS
        )
        # Both exports hold a fault, for which `check` ends with 1.
        assert done.returncode == (1 if arguments[0] == "check" else 0), done.stderr
        return done.stdout

    @contextmanager
    def serving(self, *arguments):
        command = [self.command, *arguments, "--port", "0"]
        with subprocess.Popen(command, cwd=self.folder, stdout=subprocess.PIPE, encoding="utf-8") as process:
            try:
                addresses = (found[0] for line in process.stdout if (found := re.search(r"http://\S+", line)))
                address = next(addresses, None)
                assert address, f"loopwatch {arguments[0]} ended without serving"
                yield address
            finally:
                process.terminate()


def write_export_of_a_cool_loop(path):
    """Two days up to now, with a return near 50 degC."""
    now = datetime.now(UTC).replace(microsecond=0)
    rows = ["Time,Supply [°C],Return [°C],Flow [L/min]"]
    for step in range(576, 0, -1):
        moment, swing = now - timedelta(minutes=5 * step), 0.2 * math.sin(step)
        rows.append(f"{moment.isoformat()},{60 + swing:.2f},{50 + swing:.2f},{5.8 + swing / 4:.2f}")
    path.write_text("\n".join(rows) + "\n", encoding="utf-8")


def test_the_readme_takes_an_export_to_a_verdict_on_the_dashboard(loopwatch_command, tmp_path):
    write_export_of_a_cool_loop(tmp_path / "export.csv")
    terminal = Terminal(loopwatch_command, tmp_path)
    _, commands = code_blocks("README.md", "The same from a terminal")[0]
    terminal.type(commands)
    assert "low_temperature" in terminal.printed["check"]
    (codes,) = terminal.served.values()
    assert "low_temperature" in codes


def test_the_tutorial_finds_the_wet_insulation(loopwatch_command, tmp_path):
    shutil.copytree(ROOT / "config", tmp_path / "config")
    terminal = Terminal(loopwatch_command, tmp_path)
    # Step 1 installs Loopwatch.
    for language, text in code_blocks("docs/start/tutorial.md", "## 2."):
        if language == "sh":
            terminal.type(text)
        elif language == "yaml":
            (terminal.folder / "site.yaml").write_text(text, encoding="utf-8")
        else:
            for line in text.splitlines():
                assert " ".join(line.split()) in list(terminal.printed.values())[-1]
    assert "garden: excess_loss (warning)" in terminal.printed["check"]
    assert terminal.served == {"garden": ["excess_loss"]}
    assert (terminal.folder / "trend.pdf").read_bytes().startswith(b"%PDF")
