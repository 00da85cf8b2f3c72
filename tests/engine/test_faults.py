"""Interruptions, exceptions, forks, threads and leaks."""

import ctypes
import gc
import multiprocessing
import signal
import sys
import threading
import weakref
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from systems import curved_gifs

import ifsfast as ifs

get = ifs.gallery.get


class Mine(BaseException):
    pass


def fail_after(calls, error):
    def function(x):
        calls.append(x)
        if len(calls) > 3:
            raise error
        return x / 2

    return function


@pytest.mark.parametrize(
    "job",
    [
        lambda: ifs.iterate(get("gmn"), 1000, 10**6),
        lambda: ifs.iterate(get("sierpinski"), 10**5, 10**4),
        lambda: [ifs.solve(get("sierpinski"), tol=2e-5, threads=2) and 0 for _ in range(10**4)],
        lambda: ifs.iterate(get("cantor"), 3, 10**7),
        lambda: ifs.iterate(curved_gifs(), 10**6, 1, start=np.ones(10**6)),
        lambda: [ifs.solve(get("gifs-line"), tol=1e-6) for _ in range(10**4)],
        lambda: [ifs.chaos_game(get("sine"), 10**7).sum() for _ in range(10**4)],
    ],
)
def test_ctrl_c_stops_work_and_leaves_the_library_usable(job):
    """Each job would take many seconds or hours."""
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(0.2, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            job()
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, previous)
    assert len(ifs.iterate(get("gmn"), 256, 15).weights) == 22_356


@pytest.mark.parametrize("in_thread", [False, True])
@pytest.mark.parametrize(
    "where", ["map", "probability", "progress", "words", "long sweep", "orbit"]
)
def test_exceptions_come_through_intact(where, in_thread):
    error = Mine("mine")
    faulty, line = fail_after([], error), [(0, 1)]
    job = {
        "map": lambda: ifs.iterate(ifs.System([faulty], domain=line), 9, 9, threads=2),
        "probability": lambda: ifs.iterate(
            ifs.System(["x/2"], [lambda x: 1 + 0 * faulty(x)], domain=line), 9, 9
        ),
        "progress": lambda: ifs.solve(get("minkowski"), tol=1e-4, progress=faulty),
        "words": lambda: ifs.solve(get("gmn"), grid=4096, antialias=True, progress=faulty),
        "long sweep": lambda: ifs.iterate(
            curved_gifs(), 10**6, 1, start=np.ones(10**6), progress=faulty
        ),
        "orbit": lambda: ifs.chaos_game(ifs.System([faulty], domain=line), 9),
    }[where]
    with pytest.raises(Mine) as caught, ThreadPoolExecutor(1) as pool:
        pool.submit(job).result() if in_thread else job()
    assert caught.value is error


def compiled(kind, function):
    if kind == "ctypes":
        return ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(function)
    return pytest.importorskip("cffi").FFI().callback("double(double)", function)


@pytest.mark.parametrize("kind", ["ctypes", "cffi"])
@pytest.mark.parametrize("error", [Mine("mine"), KeyboardInterrupt()])
@pytest.mark.parametrize("good_calls", [0, 40_000], ids=["in the proof", "in a sweep"])
def test_a_compiled_callback_that_raises(kind, error, good_calls):
    calls, hook = iter(range(10**9)), sys.unraisablehook

    def half(x):
        if next(calls) >= good_calls:
            raise error
        return x / 2

    system = ifs.System([compiled(kind, half), "x/2 + 1/2"], domain=[(0, 1)], lipschitz=[0.5, None])
    with pytest.raises(type(error)) as caught:
        ifs.solve(system, tol=1e-6, threads=2)
    assert caught.value is error
    assert next(calls) <= good_calls + 2
    error.__traceback__ = caught = None  # its frames hold the computation
    gc.collect()
    assert sys.unraisablehook is hook


def broken_cleanup(*_):
    raise Mine


def drop_a_finalizer():
    weakref.finalize(set(), broken_cleanup)


def drop_a_weak_reference():
    target = set()
    reference = weakref.ref(target, broken_cleanup)
    del target, reference


def drop_an_object():
    type("Broken", (), {"__del__": broken_cleanup})()


def drop_a_generator():
    def generator():
        try:
            yield
        finally:
            broken_cleanup()

    next(generator())


@pytest.mark.parametrize("kind", ["ctypes", "cffi"])
@pytest.mark.parametrize(
    "drop", [drop_a_finalizer, drop_a_weak_reference, drop_an_object, drop_a_generator]
)
def test_cleanup_that_fails_inside_a_callback_is_only_reported(kind, drop, monkeypatch):
    reports, pending = [], []
    monkeypatch.setattr(sys, "unraisablehook", lambda report: reports.append(report.exc_type))

    def half(x):
        while pending:
            pending.pop()()
        return x / 2

    system = ifs.System([compiled(kind, half), "x/2 + 1/2"], domain=[(0, 1)], lipschitz=[0.5, None])
    pending.append(drop)
    mu = ifs.solve(system, tol=1e-2, threads=1)
    assert abs(mu.weights @ mu.points[:, 0] - 1 / 2) <= mu.error_bound <= 1e-2
    assert set(reports) == {Mine}


def test_a_numba_map_that_raises():
    @pytest.importorskip("numba").cfunc("float64(float64)")
    def broken(x):
        raise ValueError("always")

    with pytest.raises(ValueError, match="always"):
        ifs.solve(ifs.System([broken], domain=[(0, 1)], lipschitz=[0.5]), tol=0.1)


@pytest.mark.posix
def test_workers_block_ctrl_c_but_no_fault():
    masks = {}

    def half(n, x, y, user):
        masks[threading.get_ident()] = signal.pthread_sigmask(signal.SIG_BLOCK, [])
        np.ctypeslib.as_array(y, (n,))[:] = np.ctypeslib.as_array(x, (n,)) / 2
        return 0

    doubles = ctypes.POINTER(ctypes.c_double)
    block = ctypes.CFUNCTYPE(ctypes.c_int, ctypes.c_size_t, doubles, doubles, ctypes.c_void_p)
    system = ifs.System([block(half)], domain=[(0, 1)])
    ifs.iterate(system, 300_000, 1, start=np.ones(300_000), threads=2)
    (blocked,) = (mask for thread, mask in masks.items() if thread != threading.get_ident())
    assert signal.SIGINT in blocked and not blocked & {signal.SIGSEGV, signal.SIGBUS}


def test_progress_rises_to_one():
    shares = []
    ifs.solve(get("minkowski"), tol=1e-4, progress=shares.append)
    assert shares == sorted(shares) and shares[0] < 0.1 and shares[-1] == 1 and len(shares) > 5


def mean_of_gmn(_=None, system=None):
    mu = ifs.solve(system or get("gmn"), tol=5e-4, threads=2)
    return float(np.sum(mu.weights * mu.points[:, 0]))


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
@pytest.mark.posix
def test_after_fork():
    expected = mean_of_gmn()
    with multiprocessing.get_context("fork").Pool(2) as pool:
        assert pool.map_async(mean_of_gmn, range(2)).get(60) == [expected] * 2


def test_from_several_threads():
    shared, curved = get("gmn"), curved_gifs()
    with ThreadPoolExecutor(4) as pool:
        bounds = set(pool.map(lambda _: ifs.solve(curved, tol=1e-3).error_bound, range(4)))
        assert set(pool.map(mean_of_gmn, range(8), [shared] * 8)) == {mean_of_gmn()}
    assert bounds == {ifs.solve(curved_gifs(), tol=1e-3).error_bound}


@pytest.mark.posix
def test_ten_thousand_solves_do_not_grow_memory(python):
    done = python(
        "-c",
        """
import resource, ifsfast as ifs
for k in range(10_500):
    if k == 500:
        before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    second = f"x/3 + {k + 1}/20000" if k % 10 == 0 else ifs.Affine([[0.3]], [k / 2e4 + 0.01])
    ifs.solve(ifs.System([ifs.Affine([[0.4]], [0.0]), second]), tol=1e-2).points
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before)
""",
    )
    assert int(done.stdout) < 1500, done.stderr  # kilobytes


def test_in_a_thread_that_outlives_the_main_one(python):
    done = python(
        "-c",
        """
import threading, ifsfast as ifs
def late():
    threading.main_thread().join()
    print(ifs.solve(ifs.gallery.get("gifs-line"), tol=1e-5, threads=2).error_bound)
threading.Thread(target=late).start()
""",
    )
    assert float(done.stdout or "inf") <= 1e-5, done.stderr
