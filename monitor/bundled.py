"""Folders that sit at the top of a checkout and inside the package in a wheel."""

from pathlib import Path
from typing import Literal


def bundled_folder(name: Literal["migrations", "config"]) -> Path:
    package = Path(__file__).parent
    installed = package / "_bundled" / name
    return installed if installed.is_dir() else package.parent / name
