"""Threads, processes and a cluster give the same fits, even if a worker is lost."""

import os
from dataclasses import dataclass

import dask.array as da
import distributed
import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import sparse

import pygam_direct as pg
from pygam_direct import gam_many
from pygam_direct.families.exponential.counts import Poisson
from pygam_direct.pipeline.many import task, workers
from tests.many.tables import COUNTS, cells, responses

DATA = cells()
VALUES = responses(DATA, "nb", count=24).to_numpy()


@pytest.fixture(autouse=True)
def small_parts(monkeypatch):
    monkeypatch.setattr(workers, "PART_SIZES", (4, 4))
    monkeypatch.setattr(workers, "CAREFUL_PART", 4)
    monkeypatch.setattr(workers, "core_count", lambda: 2)


@pytest.fixture
def fitted_here(monkeypatch):
    """The starts of the parts that this process fits."""
    starts = []
    original = task._Task.__init__

    def counted(self, job, part):
        starts.append(part.start)
        original(self, job, part)

    monkeypatch.setattr(task._Task, "__init__", counted)
    return starts


def fatal_poisson(marker):
    """A family that ends the first other process to use it, as a lack of memory would."""
    home = os.getpid()

    @dataclass(frozen=True, repr=False)
    class Fatal(Poisson):
        def started(self, data):
            if os.getpid() != home and not os.path.exists(marker):
                open(marker, "w").close()
                os._exit(1)
            return super().started(data)

    return Fatal(pg.poisson().link)


def assert_same(many, expected):
    assert_frame_equal(many.summary(), expected.summary(), rtol=1e-4)
    assert_frame_equal(many.predict(), expected.predict(), rtol=1e-5)


def test_long_work_moves_to_processes(monkeypatch, fitted_here):
    expected = gam_many(COUNTS, DATA, VALUES, pg.nb)
    assert len(fitted_here) == 6
    fitted_here.clear()
    monkeypatch.setattr(workers, "LONG", 0)
    many = gam_many(COUNTS, DATA, VALUES, pg.nb)
    assert sorted(fitted_here) == [0, 4]
    assert_same(many, expected)
    assert len(many._fits.by_design) == 1, "the copies of the terms are dropped"


def test_a_lost_process_loses_no_result(monkeypatch, tmp_path):
    expected = gam_many(COUNTS, DATA, VALUES, pg.poisson)
    monkeypatch.setattr(workers, "LONG", 0)
    many = gam_many(COUNTS, DATA, VALUES, fatal_poisson(str(tmp_path / "died")))
    assert (tmp_path / "died").exists()
    assert_same(many, expected)


def test_a_cluster_does_the_work_and_survives_a_lost_worker(tmp_path, fitted_here):
    expected = gam_many(COUNTS, DATA, VALUES, pg.poisson)
    fitted_here.clear()
    settings = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    lazy = da.from_array(VALUES, (70, 10))
    with distributed.LocalCluster(**settings) as cluster, distributed.Client(cluster):
        for table in (sparse.csr_array(VALUES), lazy, lazy.map_blocks(sparse.csr_matrix)):
            assert_same(gam_many(COUNTS, DATA, table, pg.poisson), expected)
        many = gam_many(COUNTS, DATA, VALUES, fatal_poisson(str(tmp_path / "died")))
    assert (tmp_path / "died").exists()
    assert not fitted_here
    assert_same(many, expected)


def test_a_batch_takes_few_passes_over_the_rows():
    many = gam_many(COUNTS, DATA, VALUES, pg.nb)
    assert np.mean([many[name].convergence.passes for name in many]) < 22
