from datetime import UTC

import pytest

from monitor.sources.files import ReadOptions, inspect_file


@pytest.fixture
def write(tmp_path):
    def write(content, name="export.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def look(write):
    def look(content, **options):
        return inspect_file(write(content), ReadOptions(**{"timezone": "UTC", **options}))

    return look


@pytest.fixture
def summary(look):
    """Series that hold readings, as name: (unit, count, mean, first time in UTC)."""

    def summary(content, **options):
        return {
            s.name: (s.unit, s.count, round(s.mean, 6), f"{s.first_time.astimezone(UTC):%Y-%m-%d %H:%M}")
            for s in look(content, **options).series
            if s.count
        }

    return summary
