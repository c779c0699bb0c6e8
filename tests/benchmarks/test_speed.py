"""The timing commands, in their quick modes and without the peers that need installing."""

import numpy as np
import pytest

from benchmarks import (
    beyond_mean,
    demanding,
    hierarchical,
    large,
    many,
    peers,
    scaling,
    speed,
)
from benchmarks.workloads import Workload, additive

SMALL = Workload("small", 4000, additive(4), "poisson")


@pytest.mark.parametrize(("shift", "cell"), [(0.0, "×"), (1.0, "differs"), (None, "")])
def test_a_ratio_is_given_only_for_a_comparable_fit(shift, cell, monkeypatch):
    def peer(work, frames):
        return (
            None
            if shift is None
            else peers.Timing(1.0, peers.ours(work, frames).fitted + shift)
        )

    monkeypatch.setitem(peers.PEERS, "mock", peer)
    row = speed.measure(SMALL, ["mock"])
    shown = speed._table([row], ["mock"])["mock"].fillna("").iloc[0]
    assert shown.endswith(cell) if cell else shown == ""
    assert 0 < row["floor"] < np.inf


def test_the_speed_command_prints_its_table_and_draws_its_plot(tmp_path, capsys):
    speed.main(["--quick", "--peers", "--plots", str(tmp_path)])
    assert "| 4 smooths | gam, poisson, REML | 12,000 |" in capsys.readouterr().out
    assert (tmp_path / "speed.png").stat().st_size > 5000


def test_scaling_measures_memory_of_at_least_the_model_matrix():
    assert (scaling.study(quick=True).tables["scaling"]["peak over model matrix"] > 1).all()


def test_the_large_study_reads_every_row():
    (row,) = large.study(quick=True).tables["large"].to_dict("records")
    assert row["rows"] == "20,000"
    assert 0 < row["seconds in passes"] < row["seconds"]


def test_every_demanding_model_is_timed():
    table = demanding.study(quick=True).tables["demanding"]
    assert table["model"].tolist() == list(demanding.TASKS)
    assert (table["seconds"] > 0).all()


def test_the_cost_of_a_cohort_counts_two_coefficients_a_person():
    assert hierarchical.cost(200)["coefficients"] == "410"


def test_the_study_of_families_counts_failures_and_coverage():
    table = beyond_mean.study(["gaulss", "cox_ph"], 2, 0, 1).tables["beyond-mean"]
    assert (table["failures"] == "0 + 0 of 2").all()
    assert table["coverage of each predictor, %"].str.count(",").tolist() == [1, 1, 0, 0]


@pytest.mark.filterwarnings("ignore::pygam_direct.GAMWarning")
def test_discoveries_among_sparse_and_rare_counts_are_mostly_true():
    true, false = np.sum([many.discoveries(seed, 400, 100, 600) for seed in range(3)], 0)
    assert true > 50
    assert false <= many.LEVEL * (true + false) + 2 * np.sqrt(many.LEVEL * (true + false))
    assert many.discoveries(0, 600, 0, 600) == (0, 0)
