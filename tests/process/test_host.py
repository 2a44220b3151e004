"""The library does no harm to the process that it runs in. tests/native/host.cpp has more."""

import math
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from process.child import launch, needs_linux, needs_openmp, needs_posix, result_of

import nonstat_fast as nf

# Every route and every kind of call, with the tables still to be built.
TOUR = """
rng = np.random.default_rng(0)
spectrum = np.linspace(0.2, 2, 5)

def tour():
    for size in (1, 10, 100, 40_000):
        x, p = rng.standard_t(4, size), rng.random(size)
        each = rng.uniform(2.5, 9, size)
        for options in ({}, {"spectrum": spectrum}):
            N = each if size < 100 or not options else 5
            nf.loglik(x, N, 9, 6, scale=each, weights=p, **options)
            nf.loglik(x.astype("f4"), 5, 9, 6, **options)
            model = nf.Model(4 + p[0], 9, 6, **options)
            model.marginal().logpdf(x.astype("f4"))
            model.log_generator(p[:50], 3, "exact")
            for law in (
                model.marginal(),
                model.marginal(scale=each),
                model.radial(3),
                nf.marginal(N if size > 10 or not options else [3], 9, 6, **options),
                nf.radial([[3], [700]], N if not options else 5, 9, **options),
            ):
                law.logpdf(x), law.logsf(x * 1e6), law.ppf(p), law.isf(p * 1e-200)
                law.moment(2), law.rvs(random_state=0)
            for law in (model.marginal(), nf.marginal([[3], [1e7]], 9, 6, **options)):
                law.cf(x), law.expected_shortfall(0.99)
    for options in ({}, {"spectrum": spectrum}):
        fit = nf.fit(x, "AA", loc="fit", **options)
        fit.stderr, fit.interval("N"), fit.interval("expected_shortfall", at=0.99)
        nf.fit_many(x[:2000].reshape(-1, 4), "GA", **options)
        nf.fit(x * x, "GA", dim=1, weights=p, **options)
        joint = nf.Model(4, 9, **options).joint(0.3 + 0.7 * np.eye(4))
        rows = joint.rvs(500, 0)
        joint.grad_logpdf(rows), joint.cdf(rows[0]), joint.conditional({0: 1.0}).rvs(9, 0)
    nf.fit_joint(rows, "GA"), nf.fit_copula((rows.argsort(0).argsort(0) + 1) / 501, "GG")
    wide = nf.Model(120, 9, 6).joint(0.3 + 0.7 * np.eye(120)).rvs(600, 0)  # BLAS starts threads
    nf.fit_joint(wide, "GG").score(wide), nf.Model(120, 9, 6).ensemble(np.eye(120)).rvs(2, 0)
    nf.fit_copula((wide.argsort(0).argsort(0) + 1) / 601, "GG")
    a = rng.uniform(-60, 60, 40)
    nf.special.log_hyperu(a, 2.5, 3.0, return_sign=True), nf.special.grad_log_kv(a, 0.1)
    nf.special.log_hyp2f1(a, a[::-1], 7.5, -3, return_sign=True)
    nf.special.log_hyp1f1(a, 2.5, 900, return_sign=True)
    nf.special.tabulate("log_hyp2f1", 80, -20.5, 81)(p)
    return True
"""


@needs_linux
def test_every_call_works_on_a_small_stack():
    code = """
import ctypes
libc, attributes = ctypes.CDLL(None), ctypes.create_string_buffer(256)
libc.pthread_attr_init(attributes)
size = max(96 << 10, os.sysconf("SC_THREAD_STACK_MIN"))
libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(size))
libc.pthread_attr_setguardsize(attributes, ctypes.c_size_t(16 << 20))  # no frame jumps over it
thread, done = ctypes.c_ulong(), []
start = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: done.append(tour()))
libc.pthread_create(ctypes.byref(thread), attributes, start, None)
libc.pthread_join(thread, None)
print(done == [True])
"""
    assert result_of(TOUR + code, OMP_NUM_THREADS="3", OMP_STACKSIZE="96K") is True


@needs_linux
def test_the_workers_block_signals():
    code = """
        import signal
        nf.Model(5, 10, 6).marginal().cdf(np.linspace(-9, 9, 2_000_000))
        wanted = [signal.SIGTERM, signal.SIGUSR1, signal.SIGHUP]
        unblocked = signal.pthread_sigmask(signal.SIG_BLOCK, wanted) == set()
        for number in wanted:
            os.kill(os.getpid(), number)
        received = {signal.sigwait(wanted) for _ in wanted}
        print((unblocked, len(os.listdir("/proc/self/task")), received == set(wanted)))
    """
    assert result_of(code, OMP_NUM_THREADS="4", OPENBLAS_NUM_THREADS="1") == (True, 4, True)


# Each with its closed form at positive x. N = 2 is Laplace's law.
LAPLACE = {"N": 2, "scale": math.sqrt(2)}
SCALAR_CALLS = {
    "log_kv": (lambda x: nf.special.log_kv(0.5, x), lambda x: np.log(np.pi / 2 / x) / 2 - x),
    "log_hyperu": (lambda x: nf.special.log_hyperu(2, 3, x), lambda x: -2 * np.log(x)),
    "logpdf": (lambda x: nf.logpdf(x, **LAPLACE), lambda x: -x - np.log(2)),
    "a new law": (lambda x: nf.marginal(**LAPLACE).logsf(x), lambda x: -x - np.log(2)),
    "loglik": (lambda x: nf.loglik([x], **LAPLACE).value, lambda x: -x - np.log(2)),
    "moment": (lambda x: nf.marginal(2, scale=x).moment(4), lambda x: 6 * x**4),
}


@pytest.mark.parametrize(("call", "formula"), SCALAR_CALLS.values(), ids=SCALAR_CALLS)
def test_no_floating_point_flag_is_left(call, formula):
    x = np.array([0.01, 0.5, 2, 30, 900])
    with np.errstate(all="raise"), warnings.catch_warnings():
        warnings.simplefilter("error")
        got = np.vectorize(call)(x)
    assert_allclose(got, formula(x), rtol=1e-12)


def test_no_floating_point_flag_is_left_under_numba():
    numba = pytest.importorskip("numba")
    law, x = nf.marginal(**LAPLACE), np.array([0.01, 0.5, 2, 30, 900])
    both = numba.vectorize(["f8(f8)"])(lambda x: law.logsf(x) - nf.special.log_kv(0.5, x))
    with np.errstate(all="raise"):
        got = both(x)
    assert_allclose(got, -np.log(2 * np.pi / x) / 2, rtol=1e-11)


@needs_linux
def test_no_thread_local_has_a_destructor():
    """MinGW would run it on freed memory. This is the function that would register it."""
    assert b"__cxa_thread_atexit" not in Path(nf._core.__file__).read_bytes()


@needs_linux
def test_only_the_main_thread_asks_for_the_gil_within_a_call():
    # The main thread holds the GIL while it sleeps, so a call that polled would not get on.
    code = """
        import ctypes, threading, time
        sleep = ctypes.PyDLL(None).usleep
        q = np.linspace(1, 9, 2_000_000)
        out = np.zeros_like(q)
        threading.Thread(target=nf.Model(5, 10, 6).log_generator, args=(q, 3, "exact", out)).start()
        sys.setswitchinterval(1000)
        while out[0] == 0:
            time.sleep(1e-4)
        view = memoryview(out)
        for _ in range(3000):
            if view[-1] == 0:
                sleep(10_000)
        print(view[-1] != 0)
    """
    assert result_of(code, OMP_NUM_THREADS="1") is True


@needs_linux
@needs_openmp
def test_many_threads_fit_into_a_memory_limit_with_small_stacks():
    code = """
        import resource
        table = np.random.default_rng(0).laplace(size=(250, 2000))
        few = nf.fit_many(table[:, :2], "GG")
        resource.setrlimit(resource.RLIMIT_DATA, (500_000_000, 500_000_000))
        fits = nf.fit_many(table, "GG")
        print((len(os.listdir("/proc/self/task")), fits[1].loglik == few[1].loglik))
    """
    settings = {"OMP_NUM_THREADS": "64", "OMP_STACKSIZE": "256K", "OPENBLAS_NUM_THREADS": "1"}
    assert result_of(code, **settings) == (64, True)


@needs_posix
@pytest.mark.parametrize("threads", ["2", "4"])
def test_a_fork_from_a_signal_handler_in_a_threaded_call(threads):
    # The call works in place, so a range that is lost or done twice would show.
    code = """
        import signal, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        q, model, children = np.linspace(1, 9, 1_500_000), nf.Model(5, 10, 6), []
        want = model.log_generator(q, 3, "exact")

        def fork(*_):
            children.append((os.fork(), bool(q[-1] == 9)))

        signal.signal(signal.SIGALRM, fork)
        signal.setitimer(signal.ITIMER_REAL, 0.005)
        right = np.array_equal(model.log_generator(q, 3, "exact", q), want)
        [(child, within_the_call)] = children
        if child == 0:
            os._exit(0 if right else 1)
        print((right, within_the_call, os.waitpid(child, 0)[1]))
    """
    assert result_of(code, OMP_NUM_THREADS=threads) == (True, True, 0)


@needs_posix
@pytest.mark.parametrize("start", ["import", "fork"])
def test_ctrl_c_reaches_the_main_thread_wherever_the_package_began(start):
    code = f"""
import os, signal, threading, warnings
import numpy as np
warnings.simplefilter("ignore", DeprecationWarning)

def interrupted():
    import nonstat_fast as nf
    q = np.linspace(1, 9, 20_000_000)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.05)
    try:
        nf.Model(5, 10, 6).log_generator(q, 3, "exact", q)
    except KeyboardInterrupt:
        print(q[-1] == 9, flush=True)

def begin():
    import nonstat_fast
    if {start == "fork"} and os.fork() == 0:
        interrupted()
        os._exit(0)

thread = threading.Thread(target=begin)
thread.start(), thread.join()
os.wait() if {start == "fork"} else interrupted()
"""
    assert launch("-c", code, OMP_NUM_THREADS="2").stdout == "True\n"
