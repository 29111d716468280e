import pytest

import wasscov as wc
from wasscov._io.text import delimited, parser


@pytest.fixture(params=["small", "large", "large without pyarrow"])
def read(request, tmp_path, monkeypatch):
    """Read some text as if the file were small or large, and as if pyarrow were absent."""
    if request.param != "small":
        monkeypatch.setattr(delimited, "_LARGE", 0)
    if "without" in request.param:
        monkeypatch.setattr(parser, "find_spec", lambda name: None)

    def read(data, **options):
        (tmp_path / "table").write_bytes(data if isinstance(data, bytes) else data.encode())
        return wc.read_table(tmp_path / "table", **options)

    return read
