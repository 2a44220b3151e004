"""How many threads a call takes, and that forks and Python's threads get along with them."""

import os
from importlib.util import find_spec

import pytest
from process.child import launch, needs_linux, needs_openmp, needs_posix, result_of

# The threads that a call really used, from those that it added to the process.
USED = """
from threadpoolctl import threadpool_limits
law, x = nf.Model(5, 10, 6).marginal(), np.linspace(-9, 9, 500_000)
before = len(os.listdir("/proc/self/task"))

def used():
    law.logpdf(x)
    return 1 + len(os.listdir("/proc/self/task")) - before
"""


@needs_linux
@pytest.mark.parametrize("threads", [1, 3])
def test_omp_num_threads_is_obeyed(threads):
    code = USED + "print((used(), nf.build_info()['threads']))"
    assert result_of(code, OMP_NUM_THREADS=str(threads)) == (threads, threads)


@needs_linux
@needs_openmp
def test_threadpoolctl_is_obeyed_at_every_call():
    code = """
with threadpool_limits(1, "openmp"):
    one = used()
with threadpool_limits(3, "openmp"):
    three = used()
print((one, three, used()))
"""
    assert result_of(USED + code, OMP_NUM_THREADS="5") == (1, 3, 5)


@needs_linux
@needs_openmp
def test_a_limit_holds_in_the_thread_that_sets_it():
    code = """
from concurrent.futures import ThreadPoolExecutor
with ThreadPoolExecutor(1, initializer=threadpool_limits, initargs=(1, "openmp")) as pool:
    limited = pool.submit(used).result() - 1  # less the caller of the pool
with threadpool_limits(1), ThreadPoolExecutor(1) as pool:
    print((limited, pool.submit(nf.build_info).result()["threads"]))
"""
    assert result_of(USED + code, OMP_NUM_THREADS="3") == (1, 3)


@needs_linux
def test_an_affinity_set_after_the_import_caps_the_default():
    code = """
processors, at_first = os.sched_getaffinity(0), nf.build_info()["threads"]
os.sched_setaffinity(0, [min(processors)])
pinned = nf.build_info()["threads"], used()
os.sched_setaffinity(0, processors)
print((*pinned, nf.build_info()["threads"] == at_first))
"""
    assert result_of(USED + code) == (1, 1, True)
    assert result_of(USED + code, OMP_NUM_THREADS="3") == (3, 3, True)


@needs_linux
@pytest.mark.parametrize("late", ["1", "2", "7"])
def test_a_variable_that_is_set_after_the_import_changes_nothing(late):
    code = f"""
os.environ["OMP_NUM_THREADS"] = "{late}"
os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])
print((nf.build_info()["threads"], used()))
"""
    assert result_of(USED + code) == (1, 1)


@needs_linux
@needs_openmp
def test_a_short_loop_starts_no_more_threads_than_it_can_use():
    code = """
nf.fit_many(x[:3000].reshape(-1, 3), "GG")
print(1 + len(os.listdir("/proc/self/task")) - before)
"""
    assert result_of(USED + code, OMP_NUM_THREADS="40") == 3


@needs_linux
@needs_openmp
def test_openmp_binds_the_workers_away_from_the_caller():
    processors = sorted(os.sched_getaffinity(0))[:2]
    if len(processors) == 1:
        pytest.skip("one processor leaves no choice")
    code = """
others = set(os.listdir("/proc/self/task"))
used()
new = set(os.listdir("/proc/self/task")) - others
print((os.sched_getaffinity(0), sorted(sorted(os.sched_getaffinity(int(task))) for task in new)))
"""
    places = ",".join(f"{{{processor}}}" for processor in processors)
    got = result_of(USED + code, OMP_NUM_THREADS="2", OMP_PROC_BIND="close", OMP_PLACES=places)
    assert got == ({processors[0]}, [processors[:1], processors[1:]])  # the lead, and a worker


@needs_linux
@pytest.mark.parametrize(("policy", "state"), [("active", "R"), ("PASSIVE", "S")])
def test_the_wait_policy_applies(policy, state):
    if len(os.sched_getaffinity(0)) == 1:
        pytest.skip("a worker without a processor always sleeps")
    code = """
import time
others = set(os.listdir("/proc/self/task"))
used()
time.sleep(0.5)
[task] = set(os.listdir("/proc/self/task")) - others
print(repr(open(f"/proc/self/task/{task}/stat").read().rpartition(")")[2].split()[0]))
"""
    assert result_of(USED + code, OMP_NUM_THREADS="2", OMP_WAIT_POLICY=policy) == state


@needs_linux
def test_the_workers_do_not_keep_the_affinity_of_a_pinned_caller():
    code = """
import threading, time
from concurrent.futures import ThreadPoolExecutor
processors, others = os.sched_getaffinity(0), set(os.listdir("/proc/self/task"))
with ThreadPoolExecutor(1) as pool:
    pool.submit(os.sched_setaffinity, 0, [min(processors)])
    others.add(str(pool.submit(threading.get_native_id).result()))
    pool.submit(used).result()
    used()
    while len(workers := set(os.listdir("/proc/self/task")) - others) > 2:
        time.sleep(0.01)
    print([os.sched_getaffinity(int(task)) == processors for task in workers])
"""
    assert result_of(USED + code, OMP_NUM_THREADS="3") == [True, True]


@needs_linux
def test_threads_change_no_setting_of_the_process():
    code = """
from threadpoolctl import threadpool_info
def settings():
    return os.sched_getaffinity(0), dict(os.environ), threadpool_info(), np.geterr()
at_first = settings()
print((used(), settings() == at_first))
"""
    assert result_of(USED + code, OMP_NUM_THREADS="3") == (3, True)


LATE_IMPORT = """
import os, signal, sys
import numpy as np

if sys.argv[1] == "numba":
    import numba
    numba.core.entrypoints.init_all = lambda: None  # which would import the package here
    numba.config.THREADING_LAYER = "omp"
    try:
        numba.njit(lambda x: x.sum(), parallel=True)(np.ones(1000))
    except ValueError:  # this numba has no OpenMP layer
        sys.exit(77)
assert "nonstat_fast" not in sys.modules
if os.fork() == 0:
    signal.alarm(30)
    import nonstat_fast as nf
    x = np.linspace(0, 9, 1_000_000)
    right = np.allclose(nf.logpdf(x, 2, scale=2**0.5), -x - np.log(2), rtol=1e-11)
    print(right, nf.build_info()["threads"], flush=True)
    os._exit(0)
os.wait()
"""


@needs_linux
@needs_openmp
@pytest.mark.parametrize("parent", ["numba", "plain"])
def test_a_child_that_imports_the_package_after_a_fork(parent):
    if parent == "numba" and not find_spec("numba"):
        pytest.skip("numba is not installed")
    done = launch("-c", LATE_IMPORT, parent, OMP_NUM_THREADS="3", NUMBA_NUM_THREADS="3")
    if done.returncode == 77:
        pytest.skip("numba has no OpenMP layer")
    assert done.stdout == "True 3\n"


@needs_posix
def test_a_forked_child_works_after_parallel_work():
    code = """
        import signal
        x = np.linspace(0.01, 9, 200_000)

        def work():
            return nf.Model(2).marginal(scale=2**0.5).logpdf(x), nf.special.log_kv(0.5, x[::100])

        work()
        if (child := os.fork()) == 0:
            signal.alarm(60)
            logpdf, log_k = work()
            right = np.allclose(logpdf, -x - np.log(2), rtol=1e-11)
            right &= np.allclose(log_k, np.log(np.pi / 2 / x[::100]) / 2 - x[::100], rtol=1e-11)
            os._exit(0 if right else 1)
        print((os.waitpid(child, 0)[1], nf.build_info()["threads"]))
    """
    assert result_of(code, OMP_NUM_THREADS="3") == (0, 3)


@needs_posix
def test_a_fork_while_another_thread_builds_tables():
    code = """
        import signal, threading, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        x, done = np.geomspace(1e-30, 1e30, 50_000), False
        law = nf.Model(5, 10, 6).marginal()
        want = law.logpdf(x)

        def rebuild():
            global law
            while not done:
                law = nf.Model(5, 10, 6).marginal()
                law.logpdf(x)

        threading.Thread(target=rebuild).start()
        statuses = set()
        for _ in range(10):
            if (child := os.fork()) == 0:
                signal.alarm(10)
                os._exit(0 if np.array_equal(law.logpdf(x), want) else 1)
            statuses.add(os.waitpid(child, 0)[1])
        done = True
        print(statuses)
    """
    assert result_of(code, OMP_NUM_THREADS="2") == {0}


def test_python_exits_while_daemon_threads_compute():
    code = """
        import threading, time

        def work(size):
            q = np.linspace(1, 9, size)
            while True:
                nf.Model(5, 10, 6).log_generator(q, 3, method="exact")

        class SlowToGo:  # lets the threads reach for the GIL during the shutdown
            def __del__(self, sleep=time.sleep):
                sleep(0.5)

        for size in (10, 5_000_000):
            threading.Thread(target=work, args=(size,), daemon=True).start()
        time.sleep(0.3)
        sys.modules["slow"] = SlowToGo()
        print(threading.active_count())
    """
    assert result_of(code) == 3


@needs_linux
@needs_openmp
def test_a_quota_caps_the_default_and_nothing_else(tmp_path):
    processors = len(os.sched_getaffinity(0))
    if processors == 1:
        pytest.skip("one processor leaves nothing to cap")
    for name, text in ("proc/self/cgroup", "0::/\n"), ("sys/fs/cgroup/cpu.max", "50000 100000\n"):
        (tmp_path / name).parent.mkdir(parents=True)
        (tmp_path / name).write_text(text)
    code = f"""
        from threadpoolctl import threadpool_limits
        within, quota = nf._core.threads_within, nf._core.cpu_quota({str(tmp_path)!r})
        with threadpool_limits({processors + 1}, "openmp"):
            asked = within(quota)
        print((within(quota), within(0), within(100_000), asked))
    """
    assert result_of(code) == (1, processors, processors, processors + 1)
    assert result_of(code, OMP_NUM_THREADS="")[0] == 1
    assert result_of(code, OMP_NUM_THREADS=str(processors))[0] == processors


@needs_posix
def test_a_fork_while_another_thread_computes_errors():
    code = """
        import signal, threading, warnings
        warnings.simplefilter("ignore", DeprecationWarning)
        x, done = np.random.default_rng(0).standard_t(5, 500), False
        nf.fit(x, "AA").stderr  # Python's own imports do not survive a fork either

        def work():
            while not done:
                nf.fit(x, "AA").stderr

        threading.Thread(target=work).start()
        statuses = set()
        for _ in range(40):
            if (child := os.fork()) == 0:
                signal.alarm(10)
                os._exit(0 if nf.fit(x, "GG").stderr["N"] > 0 else 1)
            statuses.add(os.waitpid(child, 0)[1])
        done = True
        print(statuses)
    """
    assert result_of(code) == {0}
