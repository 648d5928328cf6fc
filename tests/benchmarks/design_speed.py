"""Time the design of growing networks: `python tests/benchmarks/design_speed.py`.

The baseline is the time that the YAML library takes merely to load the same file.
"""

import contextlib
import io
import time

from ruamel.yaml import YAML

from monitor.cli.design_tables import print_design
from monitor.design import design_json, design_site
from monitor.site import parse_site

HEAD = """\
id: speed
timezone: UTC
rules: france
limits: {upkeep_length: 30 m, min_insulation: 25 mm}
pipe_types:
  main: {size: 4 in, length: 3 m, insulation: {thickness: 40 mm, conductivity: 0.036 W/m/K}}
  riser: {size: 1/2 in, length: 15 m, insulation: {thickness: 25 mm, conductivity: 0.036 W/m/K}}
loops:
  - id: ladder
    design: {supply: 60 degC, drop: 5 K, ambient: 20 degC}
"""


def ladder(pipe_count):
    """Risers along one main: the deepest network for its size, so the worst for anything that walks each path."""
    pipes, circuits = ["    pipes:"], ["    circuits:"]
    for n in range(pipe_count // 4):
        supply, back = (f"s{n - 1}", f"r{n - 1}") if n else ("heater", "heater")
        pipes += [
            f"      - {{id: main{n}, type: main, from: {supply}, to: s{n}}}",
            f"      - {{id: up{n}, type: riser, from: s{n}, to: t{n}, rise: 15 m}}",
            f"      - {{id: down{n}, type: riser, from: t{n}, to: r{n}, rise: -15 m}}",
            f"      - {{id: back{n}, type: main, from: r{n}, to: {back}}}",
        ]
        circuits.append(f"      - {{id: riser{n}, pipe: down{n}}}")
    return HEAD + "\n".join(pipes + circuits)


def best_time(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        with contextlib.redirect_stdout(io.StringIO()):
            work()
        times.append(time.process_time() - start)
    return min(times)


def measure(pipe_count):
    text = ladder(pipe_count)
    site = parse_site(text)
    return [
        best_time(lambda: YAML(typ="safe").load(text)),
        best_time(lambda: parse_site(text)),
        best_time(lambda: design_json(site, design_site(site))),
        best_time(lambda: print_design(site, design_site(site))),
    ]


if __name__ == "__main__":
    print("CPU seconds, best of three. Both designs include the review, the return sizes and the wait.")
    print("".join(f"{name:>16}" for name in ("pipes", "baseline", "read the site", "design, JSON", "design, tables")))
    for count in (500, 1000, 2000, 4000):
        print(f"{count:>16}" + "".join(f"{seconds:>16.3f}" for seconds in measure(count)))
