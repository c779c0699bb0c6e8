"""bam under Dask's local scheduler of processes."""

import dask
import dask.dataframe as dd
import dask.multiprocessing
import pytest

import pygam_direct as pg


def test_no_computation_starts_processes_of_its_own(monkeypatch):
    monkeypatch.setattr(dask.multiprocessing, "ProcessPoolExecutor", None)
    meadows = pg.datasets.load("meadows")
    formula = "present ~ s(degree_days)"
    with dask.config.set(scheduler="processes", num_workers=1):
        model = pg.bam(formula, dd.from_pandas(meadows, 3), pg.binomial)
        assert dask.config.get("scheduler") == "processes"
    assert model.score == pytest.approx(pg.bam(formula, meadows, pg.binomial).score)
