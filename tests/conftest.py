import pytest
from hypothesis import HealthCheck, settings

settings.register_profile("seeded", derandomize=True, deadline=None, suppress_health_check=list(HealthCheck))
settings.load_profile("seeded")


@pytest.fixture(params=["cudd", "autoref"])
def backend(request, monkeypatch):
    monkeypatch.setenv("PDD_REL_BACKEND", request.param)
    return request.param
