import pytest

from rcp_planner.study import results


@pytest.fixture
def undrawn(monkeypatch):
    """Skip the report, which takes longer than a small study and has tests of its own."""
    monkeypatch.setattr(results, "report", lambda *arguments: "")
