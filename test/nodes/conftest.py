import pytest


@pytest.fixture
def lab(tmp_path):
    from support.ros import Lab

    with Lab(tmp_path) as lab:
        yield lab


@pytest.fixture(scope="module")
def module_lab(tmp_path_factory):
    from support.ros import Lab

    with Lab(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture(scope="session")
def generated(request):
    from support.generated import generate

    return generate(request.config.cache)
