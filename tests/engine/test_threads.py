"""Work on threads does not outlive the call that started it."""

import threading
import time

import pytest

from pyssl._engine.threads import ordered_map, serial_blas


@pytest.mark.parametrize("stop", [KeyboardInterrupt, ValueError])
def test_stopped_work_leaves_no_block_running(monkeypatch, stop):
    monkeypatch.setenv("PYSSL_NUM_THREADS", "2")
    begun, ended, under_way = set(), set(), threading.Event()

    def block(index):
        begun.add(index)
        if index:
            under_way.set()
            time.sleep(0.2)
        ended.add(index)

    # Kept alive, as it is by the traceback that an interactive session holds on to.
    blocks = ordered_map(block, range(100))
    with pytest.raises(stop), serial_blas():
        next(blocks)
        assert under_way.wait(60)
        raise stop
    at_the_stop = set(ended)
    time.sleep(0.3)
    assert 1 in at_the_stop and begun == at_the_stop
