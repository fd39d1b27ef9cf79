import math
import os
import signal
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from multiprocessing import get_context

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import pdd_rel as pr

PUMP = pr.Mission([pr.Phase("run", 10, fails=pr.Component("pump", rate=1e-3))])
SPREAD = {"nav_1.rate": pr.ErrorFactor(3, mean=8e-4), "survey.duration": stats.uniform(3, 2)}


def answers(executor):
    flight = pr.example("flight")
    return [
        pr.simulate(flight, trials=150_000, seed=3, executor=executor).to_dict(),
        pr.uncertainty(flight, SPREAD, samples=30_000, seed=3, executor=executor).unreliability.tolist(),
        pr.sweep(pr.example("ttc_repair"), {"a.rate": np.linspace(0, 1, 9)}, executor=executor).reliability.tolist(),
    ]


def test_a_sweep_has_an_axis_for_each_parameter():
    rates, durations = np.geomspace(1e-30, 1, 5000), [1, 10, 100]
    result = pr.sweep(PUMP, {"pump.rate": rates, "run.duration": durations})
    assert result.unreliability == approx(-np.expm1(-np.outer(rates, durations)), rel=1e-13, abs=0)


@pytest.mark.parametrize(("centre", "median"), [("median", 1e-9), ("mean", 1e-9 * math.exp(-0.5 * 0.66791**2))])
def test_an_error_factor_is_the_95th_percentile_over_the_median(centre, median):
    result = pr.uncertainty(PUMP, {"pump.rate": pr.ErrorFactor(3, **{centre: 1e-9})}, samples=200_000)
    assert result.quantile([0.05, 0.5, 0.95]) == approx(10 * median * np.array([1 / 3, 1, 3]), rel=0.02)
    assert result.mean == approx(10 * median * math.exp(0.5 * 0.66791**2), abs=4 * result.standard_error)


def test_a_gamma_rate_gives_the_lomax_law():
    result = pr.uncertainty(PUMP, {"pump.rate": stats.gamma(2, scale=0.05)}, samples=100_000)
    assert result.mean == approx(1 - 1.5**-2, abs=4 * result.standard_error)
    assert result.to_dict()["exact"] is result.exact is False


def test_samples_outside_a_parameters_range_are_admitted():
    with pytest.warns(pr.ModelWarning, match="moved to its edge"):
        result = pr.uncertainty(PUMP, {"pump.rate": stats.norm(0, 1e-3)})
    assert "moved to its edge" in result.note


@pytest.mark.parametrize(
    ("make", "error", "message"),
    [
        (lambda: pr.sweep(PUMP, {}), pr.ModelError, "no parameter"),
        (lambda: pr.sweep(PUMP, {"pump.rate": [1], "run.duration": [-1]}), pr.ModelError, "0 or more"),
        (lambda: pr.sweep(PUMP, dict.fromkeys(["pump.rate", "run.duration"], range(10**6))), pr.TooLargeError, "sets"),
        (lambda: pr.sweep(PUMP, {"pump.rate": [1]}, executor=2), pr.ModelError, "Executor"),
        (lambda: pr.sweep(PUMP, {"pump.rate": [1]}, orderng="dfs"), pr.ModelError, "Did you mean 'ordering'"),
        (lambda: pr.uncertainty(PUMP), pr.ModelError, "no parameter has a distribution"),
        (lambda: pr.uncertainty(PUMP, {"pump.rate": 3}), pr.ModelError, "ErrorFactor"),
    ],
)
def test_a_bad_study_is_refused(make, error, message):
    with pytest.raises(error, match=message):
        make()


def test_a_seed_gives_the_same_answer_for_any_number_of_workers():
    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert answers(threads) == answers(processes) == answers(None)


def _or_die(mark, work, batch):
    """The worker that gets the marked batch is killed, the first time."""
    if mark and not mark.exists():
        mark.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return work(batch)


class Treacherous:
    def __init__(self, executor, mark):
        self.executor, self.mark, self.submitted = executor, mark, 0

    def submit(self, work, batch):
        self.submitted += 1
        return self.executor.submit(partial(_or_die, self.mark if self.submitted == 4 else None, work), batch)


def test_a_process_pool_may_lose_a_worker(tmp_path):
    with ProcessPoolExecutor(2, get_context("spawn")) as pool, pytest.warns(UserWarning, match="lost a worker"):
        assert answers(Treacherous(pool, tmp_path / "killed")) == answers(None)


def test_a_dask_cluster_may_lose_a_worker_and_serves_the_command_line(tmp_path, run):
    from distributed import Client, LocalCluster

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(**settings, local_directory=str(tmp_path)) as cluster, Client(cluster) as client:
        assert answers(Treacherous(client.get_executor(), tmp_path / "killed")) == answers(None)
        assert (tmp_path / "killed").exists()
        assert run("simulate", "ttc", "--scheduler", cluster.scheduler_address).stdout == run("simulate", "ttc").stdout
