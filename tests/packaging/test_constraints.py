import re
import tomllib
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).parents[2]


def pins():
    return [line for line in (CHECKOUT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]


def test_constraints_hold_only_names_and_versions():
    assert [line for line in pins() if not re.fullmatch(r"[\w.-]+==[\w.]+", line)] == []


def test_every_dependency_is_pinned_within_its_range():
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    versions = {canonicalize_name(name): version for name, version in (line.split("==") for line in pins())}
    for group in (project["dependencies"], *project["optional-dependencies"].values()):
        for requirement in map(Requirement, group):
            if requirement.marker is None or requirement.marker.evaluate():
                version = versions.get(canonicalize_name(requirement.name))
                assert version and version in requirement.specifier, f"{requirement}: run `make constraints`"
