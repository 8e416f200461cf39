"""Sharing work among threads."""

import threading

import pytest

from bayesgrowth.threads import cores, in_threads, on_one_core


def test_results_keep_their_order_and_each_thread_has_one_core():
    assert in_threads(lambda x: (x, cores()), range(20)) == [(x, 1) for x in range(20)]
    assert in_threads(abs, []) == []


def test_on_one_core_no_thread_is_started():
    with on_one_core():
        assert {*in_threads(lambda _: threading.get_ident(), range(4))} == {threading.get_ident()}


def test_an_error_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        in_threads(lambda x: 1 / x, [2, 1, 0, 3])
