import pytest
from chain import Chain
from uneven import Country


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    return Country(tmp_path_factory.mktemp("uneven"))


@pytest.fixture(scope="session")
def chain(country, tmp_path_factory):
    return Chain(tmp_path_factory.mktemp("chain"), country.config())


@pytest.fixture(scope="session", params=["triangulation", "collocation"])
def gridding(request):
    return request.param


@pytest.fixture(scope="session")
def surface(country, chain, gridding):
    """From the country's files as they are."""
    return chain.surface(country.gravity, method=gridding)
