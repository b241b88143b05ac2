"""Settings of the whole process, while several threads change them."""

import logging
from concurrent.futures import ThreadPoolExecutor
from threading import Barrier, Event

import pytest
from helpers import logged
from threadpoolctl import threadpool_info, threadpool_limits

import mne_ncsde as ncsde
from mne_ncsde._utils.logging import logger, quietly, warn
from mne_ncsde._utils.threads import single_blas_thread


def blas_threads():
    return {p["num_threads"] for p in threadpool_info() if p["user_api"] == "blas"}


def test_overlapping_users_leave_the_limit_as_it_was():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = single_blas_thread(), single_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert blas_threads() == {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_threads_with_verbose_leave_the_log_level_as_it_was(raw):
    before = logging.getLogger("mne").level
    levels = ["error", "info", False, 50] * 3
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda v: ncsde.fit_ncsde(raw, tmax=5, verbose=v), levels))
    assert logging.getLogger("mne").level == before


def test_a_quiet_thread_neither_blocks_nor_silences_another():
    both_quiet, done = Barrier(3, timeout=10), Event()

    def be_quiet():
        with quietly():
            both_quiet.wait()
            logger.info("from a quiet thread")
            done.wait(10)

    with logged() as lines, ThreadPoolExecutor(2) as pool:
        jobs = [pool.submit(be_quiet) for _ in range(2)]
        both_quiet.wait()
        logger.info("from the main thread")
        with pytest.warns(RuntimeWarning, match="still heard"):
            warn("still heard")
        done.set()
        [job.result() for job in jobs]
    assert "from the main thread" in lines
    assert "from a quiet thread" not in lines
