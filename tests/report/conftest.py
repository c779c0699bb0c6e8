import matplotlib
import pytest


@pytest.fixture(autouse=True)
def no_screen(monkeypatch):
    """Draw off screen, fail if anything is shown, and leave no figure open."""
    matplotlib.use("Agg")
    from matplotlib import pyplot

    for owner in pyplot, pyplot.Figure:
        monkeypatch.setattr(
            owner, "show", lambda *_, **__: pytest.fail("a plot called show()")
        )
    yield
    pyplot.close("all")
