"""Our threads and those of the linear algebra take turns."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from threadpoolctl import ThreadpoolController

from wasscov._utils import threads


@pytest.fixture
def blas_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 2)
    if not (blas := ThreadpoolController().select(user_api="blas")).info():
        pytest.skip("threadpoolctl does not know this BLAS")
    with blas.limit(limits=2):
        yield lambda *_: {library["num_threads"] for library in blas.info()}


def test_blas_has_one_thread_in_our_workers_and_its_own_number_afterwards(blas_threads):
    assert threads.run_all(blas_threads, range(2)) == [{1}, {1}]
    with pytest.raises(ZeroDivisionError):
        threads.run_all(lambda k: 1 / k, range(2))
    assert blas_threads() == {2}


def test_a_caller_in_another_thread_leaves_the_setting_alone(blas_threads):
    with ThreadPoolExecutor(1) as caller:
        before = caller.submit(blas_threads).result()
        assert caller.submit(threads.run_all, blas_threads, range(2)).result() == [before] * 2
