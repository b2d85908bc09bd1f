import multiprocessing
import os
import socket
import sys
import time
from functools import partial

import pytest
from support.study import call, die

from rcp_planner import parallel
from rcp_planner.conformal.quantile import conformal_quantile
from rcp_planner.errors import BadInput, InsufficientData, RunFailed
from rcp_planner.parallel import ParallelSettings, open_pool


def test_processes_keep_order_pass_errors_on_and_drop_unfinished_work():
    with open_pool(ParallelSettings(workers=2)) as pool:
        tasks = [partial(time.sleep, 0.2), *(partial(abs, -n) for n in range(5)), os.getpid]
        *results, pid = pool.map(call, tasks)
        assert results == [None, 0, 1, 2, 3, 4]
        assert pid != os.getpid()
        with pytest.raises(InsufficientData) as caught:
            list(pool.map(call, [partial(conformal_quantile, [1.0]), partial(time.sleep, 3600)]))
        assert caught.value.needed == 29
    assert not multiprocessing.active_children()


def test_dead_process_is_a_failed_run_and_no_hang():
    with pytest.raises(RunFailed, match="died"), open_pool(ParallelSettings(workers=2)) as pool:
        list(pool.map(call, [die]))


def test_workers_and_scheduler_together_are_refused():
    with pytest.raises(BadInput, match="not both"):
        ParallelSettings(workers=2, scheduler="tcp://127.0.0.1:1")


def test_missing_dask_names_the_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(BadInput, match="pip install"), open_pool(ParallelSettings(scheduler="x")):
        pass


def test_unreachable_scheduler_is_one_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "CONNECT_TIMEOUT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        settings = ParallelSettings(scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
        with pytest.raises(BadInput, match="cannot reach"), open_pool(settings):
            pass
