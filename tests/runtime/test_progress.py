import pytest

from quasigeoid import progress
from quasigeoid.runtime import job
from quasigeoid.runtime.forecast import Forecast


def test_the_share_weighs_jobs_by_their_time_and_awaits_the_tiles():
    forecast = Forecast({"fetch": 10, "terrain_tile": 80, "restore_model_and_terrain": 10})
    forecast.plan("fetch", 2)
    forecast.plan("restore_model_and_terrain", 1)
    shares = []
    for rule, steps in (("fetch", 3), ("fetch", 7), *[("terrain_tile", 7)] * 4, ("restore_model_and_terrain", 7)):
        forecast.finish(rule, steps)
        shares.append(forecast.share)
    assert shares == pytest.approx([0.05, 0.1, 0.3, 0.5, 0.7, 0.9, 1])


def test_a_long_job_tells_its_share_and_the_time_left(monkeypatch, capsys, caplog):
    clock = iter(range(0, 100, 6))
    monkeypatch.setattr(job, "time", type("Clock", (), {"monotonic": lambda: next(clock)}))
    monkeypatch.setattr(progress.LOGGER, "handlers", [job._Progress("terrain_tile")])
    caplog.set_level("INFO", progress.LOGGER.name)
    assert list(progress.reported("sums", "abcd")) == list("abcd")
    assert capsys.readouterr().err.splitlines()[0] == "progress of terrain_tile: sums, 25 % done, 18 s left"
