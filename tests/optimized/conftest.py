import pytest

from voltplast.optimized.plain_loop import choice


@pytest.fixture(autouse=True)
def on_arrays(request, monkeypatch):
    """These networks are small, and are here to test the kernels and the paths. The plain loop has its own file."""
    if request.path.name != "test_plain_loop.py":
        monkeypatch.setattr(choice, "MOST_NEURONS", 0)
