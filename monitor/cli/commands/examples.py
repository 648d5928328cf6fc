"""`loopwatch examples`."""

from pathlib import Path
from typing import Annotated

import typer

from monitor.bundled import bundled_folder
from monitor.errors import InputError

_EXAMPLES = ("cmmtq-four-risers.yaml", "ta-four-circuits.yaml")


def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to put them.")] = Path(),
) -> None:
    """Copy the example site files into a folder. A file that is already there is kept."""
    for name in _EXAMPLES:
        target = folder / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if target.exists():
                print(f"Kept {target}, which is already there.")
            else:
                target.write_bytes((bundled_folder("config") / name).read_bytes())
                print(f"Wrote {target}")
        except OSError as error:
            raise InputError(f"Cannot write {target}: {error.strerror}. Name another folder.") from None
    print(f'Next: loopwatch design "{folder / _EXAMPLES[0]}"')


def register(app: typer.Typer) -> None:
    app.command()(examples)
