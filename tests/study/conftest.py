import pytest

from tests.study import studies


@pytest.fixture(scope="session")
def reference(tmp_path_factory):
    """`studies.mixed` on one local worker, undisturbed."""
    return studies.run(*studies.mixed(tmp_path_factory.mktemp("reference")), jobs=1)
