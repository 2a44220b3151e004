"""What the package loads and what it keeps."""

import pytest
from process.child import launch, needs_linux, result_of

RESIDENT = """
def megabytes():
    with open("/proc/self/statm") as sizes:
        return int(sizes.read().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6

def growth(work, warm_up, count):
    for i in range(warm_up):
        work(i)
    before = megabytes()
    for i in range(warm_up, warm_up + count):
        work(i)
    return megabytes() - before
"""


def test_import_loads_no_heavy_library():
    loaded = result_of("print({name.partition('.')[0] for name in sys.modules})")
    assert "nonstat_fast" in loaded
    assert not loaded & {"scipy", "pandas", "matplotlib", "dask", "xarray", "numba"}
    assert not loaded & {"jax", "torch", "arch"}


def test_the_kernels_api_does_not_load_the_analysis():
    code = """
        x = nf.Model(4, 8).joint(np.eye(2)).rvs(200, random_state=0)
        nf.fit(x[:, 0], "GA"), nf.fit_many(x, "GG"), nf.fit_joint(x, "GG"), nf.loglik(x, 4)
        nf.fit_copula, nf.Summary, nf.load, nf.special, nf.stats
        print([name for name in sys.modules if name.startswith("nonstat_fast._analysis")])
    """
    assert result_of(code) == []


@pytest.mark.parametrize("framework", ["jax", "torch", "arch"])
def test_an_adapter_without_its_framework_names_the_line_to_install(framework):
    code = (
        f"import sys; sys.modules['{framework}'] = None; from nonstat_fast import {framework}_api"
    )
    last_line = launch("-c", code).stderr.splitlines()[-1]
    assert last_line.startswith("ImportError") and f"pip install -e '.[{framework}]'" in last_line


@needs_linux
def test_many_models_do_not_grow_the_process():
    # A leak of 30 bytes a model would show.
    code = "print(growth(lambda i: nf.Model(5 + i / 1e4).marginal().logpdf(1.5), 2000, 100_000))"
    assert result_of(RESIDENT + code) < 3


@needs_linux
def test_many_dimensions_do_not_grow_a_model():
    code = """
model = nf.Model(5, 10, 6)
print(growth(lambda i: model.log_generator(1.5, i), 200, 2000))
"""
    assert result_of(RESIDENT + code) < 3


@needs_linux
@pytest.mark.parametrize(
    "call",
    [
        "nf.loglik(x, 5, 10, 6)",
        "nf.loglik(x, 5, 10, 6, weights=x)",
        "nf.loglik(x.reshape(-1, 4), [2, 3, 4, 5], 10, 6)",
        "nf.logpdf(x, 5, 10, 6, scale=x, out=x)",
    ],
)
def test_memory_does_not_grow_with_the_points(call):
    # A copy of the values would take 16 MB.
    code = f"""
        def peak():
            with open("/proc/self/status") as lines:
                return next(int(line.split()[1]) for line in lines if "VmHWM" in line) / 1e3

        x = np.random.default_rng(0).random(4_000_000, np.float32)
        x += 0.5
        nf.loglik(x[:8].reshape(-1, 2), [2, 3])  # what it imports does not count
        before = peak()
        {call}
        print(peak() - before)
    """
    assert result_of(code, OMP_NUM_THREADS="2") < 6
