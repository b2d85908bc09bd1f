from functools import partial

import pytest
from support.study import SMALL, die_once_then

from rcp_planner.parallel import ParallelSettings, Pool, open_pool
from rcp_planner.study.loop import Study

pytestmark = pytest.mark.usefixtures("undrawn")
VALUES = {**SMALL, "rules": "explicit,split", "rollouts": 31, "episodes": 2}


def results(folder, pool=None, **listener):
    folder.mkdir()
    Study("pedestrian", VALUES).run(folder, pool, **listener)
    return (folder / "results.json").read_bytes()


def test_local_workers_change_no_bit(tmp_path):
    with open_pool(ParallelSettings(workers=2)) as pool:
        assert results(tmp_path / "two", pool) == results(tmp_path / "one")


def test_cluster_that_loses_a_worker_midway_changes_no_bit(tmp_path):
    distributed = pytest.importorskip("distributed")
    fuse = tmp_path / "fuse"
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=2,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # of its health endpoint
        local_directory=str(tmp_path / "dask"),
    )
    with cluster, open_pool(ParallelSettings(scheduler=cluster.scheduler_address)) as pool:
        workers = set(cluster.scheduler.workers)
        fused = Pool(lambda f, items: pool.map(partial(die_once_then, fuse, f), items), pool.size)

        def light(rule, record):
            if record.episode == 0:
                fuse.touch()

        assert results(tmp_path / "cluster", fused, heard=light) == results(tmp_path / "alone")
        assert pool.size == 4
        assert len(workers - set(cluster.scheduler.workers)) == 1
