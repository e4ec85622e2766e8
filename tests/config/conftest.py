import pytest

from quasigeoid.config.loader import load_config


@pytest.fixture
def load(tmp_path):
    """Load a config from its text or bytes."""

    def load(content, name="config.yaml", overrides=None):
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(path, overrides)

    return load
