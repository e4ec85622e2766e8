import pytest

from quasigeoid.config.reference import pages
from quasigeoid.files.paths import WORKFLOW_ROOT


@pytest.mark.parametrize("name", ["config.schema.json", "configuration.md"])
def test_generated_docs_are_current(name):
    current = (WORKFLOW_ROOT / "docs" / name).read_text("utf-8") == pages()[name]
    assert current, f"docs/{name} is stale: run `python -m quasigeoid.config.reference`"
