"""Work on threads does not outlive the call that started it."""

import contextlib
import threading
import time

import numpy  # noqa: F401 (it loads BLAS)
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from pyssl._engine import threads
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


def blas_threads():
    return {one["num_threads"] for one in threadpool_info() if one["user_api"] == "blas"}


def test_analyses_that_overlap_leave_blas_as_they_found_it():
    second_began, first_ended, seen = threading.Event(), threading.Event(), []

    def second():
        with serial_blas():
            second_began.set()
            first_ended.wait(60)
            seen.extend([blas_threads(), *ordered_map(lambda _: blas_threads(), range(2))])

    with threadpool_limits(2, "blas"):
        with serial_blas():
            (thread := threading.Thread(target=second)).start()
            assert second_began.wait(60)
        first_ended.set()
        thread.join()
        assert seen == [{1}] * 3 and blas_threads() == {2}


def test_a_library_with_a_setting_for_each_thread_is_limited_in_the_workers(monkeypatch):
    setting = threading.local()

    class Limit(contextlib.AbstractContextManager):
        def __init__(self):
            self.before, setting.threads = getattr(setting, "threads", 8), 1

        def restore_original_limits(self, *_):
            setting.threads = self.before

        __exit__ = restore_original_limits

    monkeypatch.setenv("PYSSL_NUM_THREADS", "2")
    monkeypatch.setattr(threads, "_one_blas_thread", Limit)
    with serial_blas():
        assert [setting.threads, *ordered_map(lambda _: setting.threads, range(4))] == [1] * 5
    assert setting.threads == 8
