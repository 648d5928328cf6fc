import pytest

from monitor.site import load_site
from monitor.store import open_store


@pytest.fixture
def store(database_url):
    with open_store(database_url) as opened:
        yield opened


@pytest.fixture
def make_site(tmp_path):
    def make(points="{supply: {unit: degC}, flow: {unit: L/min}}", site_id="elm"):
        path = tmp_path / f"{site_id}.yaml"
        path.write_text(f"format: 1\nid: {site_id}\nname: Elm\ntimezone: UTC\npoints: {points}\n")
        return load_site(path)

    return make
