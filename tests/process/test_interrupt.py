"""Ctrl-C. Python raises KeyboardInterrupt after a call too, so the tests look for undone work."""

import pytest
from process.child import needs_openmp, needs_posix, result_of

pytestmark = needs_posix

INTERRUPT = """
import signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)

def stopped(call, ready):
    def press():
        while not ready():
            time.sleep(0.001)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=press, daemon=True).start()
    try:
        call()
    except KeyboardInterrupt:
        return True
    return False
"""


@pytest.mark.parametrize("threads", ["1", "3"])
def test_a_long_batch_stops_and_the_model_goes_on(threads):
    code = """
model, q = nf.Model(5, 10, 6), np.linspace(1, 9, 10_000_000)
out = np.zeros_like(q)
caught = stopped(lambda: model.log_generator(q, 3, "exact", out), lambda: out[0] != 0)
again = model.log_generator(q[:500], 3, "exact")
fresh = nf.Model(5, 10, 6).log_generator(q[:500], 3, "exact")
print((caught, bool(out[-1] == 0), np.array_equal(again, fresh)))
"""
    assert result_of(INTERRUPT + code, OMP_NUM_THREADS=threads) == (True, True, True)


@needs_openmp
def test_a_batch_stops_while_only_another_thread_has_work():
    # Many quick ranges, and a last one that builds costly tables. Any thread may draw that one,
    # hence the repeats.
    code = """
results = set()
for _ in range(6):
    law = nf.Model(50, 10, 6, spectrum=np.linspace(0.1, 2, 20_000)).marginal()
    x = np.concatenate([np.full(1 << 20, np.nan), np.geomspace(1e-20, 1e20, 500)])
    out = np.zeros_like(x)
    caught = stopped(lambda: law.logpdf(x, out=out), lambda: np.isnan(out[: 1 << 20]).all())
    results.add((caught, not out[-1] < 0))
print(results)
"""
    assert result_of(INTERRUPT + code, OMP_NUM_THREADS="4") == {(True, True)}


def test_the_special_functions_stop():
    # Left alone, this call would outlast the child's time limit.
    code = """
a, begun = np.full(1_000_000, -9999.5), time.process_time()
print(stopped(lambda: nf.special.log_hyp1f1(a, 2, 3e4), lambda: time.process_time() > begun + 0.5))
"""
    assert result_of(INTERRUPT + code, OMP_NUM_THREADS="2") is True


@pytest.mark.parametrize("threads", ["1", "3"])
def test_many_fits_stop_within_a_batch(threads):
    # Values over 30 decades, with a spectrum, are the slowest to fit. Left alone, one batch of
    # these fits would outlast the child's time limit.
    code = """
table, begun = np.random.default_rng(0).laplace(size=(200, 4000)) ** 9, time.process_time()
call = lambda: nf.fit_many(table, "AA", spectrum=np.linspace(0.1, 2, 200))
caught = stopped(call, lambda: time.process_time() > begun + 1)
print((caught, nf.fit(np.cbrt(np.cbrt(table[:, 0])), "GG").converged))
"""
    assert result_of(INTERRUPT + code, OMP_NUM_THREADS=threads) == (True, True)


@pytest.mark.parametrize("boxes", [2, 40])
def test_box_probabilities_stop(boxes):
    code = f"""
steps = np.arange(1.0, 101)
law, begun = nf.Model(4, 6).joint(np.minimum.outer(steps, steps)), time.process_time()
call = lambda: law.cdf(np.zeros(({boxes}, 100)), rtol=1e-7)
print(stopped(call, lambda: time.process_time() > begun + 0.3) and time.process_time() < begun + 5)
"""
    assert result_of(INTERRUPT + code, OMP_NUM_THREADS="2") is True
