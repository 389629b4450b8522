import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(params=["hjmds", "mhjmds", "mhjmds-literal", "adaptive"])
def method(request):
    return request.param


@pytest.fixture
def computed(monkeypatch):
    """The settings that sweeps really run in this process."""
    from hjlib._sweeps.batch import run_batch

    settings = []

    def spy(problem, methods, batch, cache):
        settings.extend(batch)
        return run_batch(problem, methods, batch, cache)

    monkeypatch.setattr("hjlib._sweeps.schedule.run_batch", spy)
    return settings


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A test that needs a run of every notebook is slow."""
    for item in items:
        if "quick" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.slow)
