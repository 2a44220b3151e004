"""The examples of the pages that need a framework run, and find what they say they find."""

import re
from importlib.util import find_spec

import pytest
from pages import ROOT, examples, run

CLAIMS = """
for name, truth, width in (("N", 3, 1.3), ("df", 8, 2), ("scale", 2, 1.1)):
    low, high = np.quantile(posterior[name], [0.005, 0.995])
    assert low < truth < high < width * width * low, (name, low, high)
assert predicted.shape == (600, 100) and abs((predicted > 3).mean() - (x > 3).mean()) < 0.006
assert not mcmc.get_extra_fields()["diverging"].any()
assert np.allclose(predict(torch.tensor([[0.0], [1.0]])).stddev.detach().numpy(), [1, 2], rtol=0.2)
assert abs(errors.fit(arch_model(returns)).loglikelihood - fit.loglikelihood) < 0.01
"""


def optional_examples(page):
    """The blocks that are marked py, which the other tests of the manual pass over."""
    return re.findall(r"^```py\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


def test_examples_run(tmp_path):
    code = [*examples(ROOT / "docs" / "adapters.md"), CLAIMS]
    (tmp_path / "page.py").write_text("\n".join(code), encoding="utf-8")
    run(tmp_path, "page.py")


def test_the_garch_forecasts_keep_their_rate(tmp_path):
    page = ROOT / "docs" / "risk.md"
    check = "assert len(breaches) == 3 and all(4 < n < 26 for n in breaches.values()), breaches"
    run(tmp_path, "-c", "\n".join([examples(page)[0], *optional_examples(page), check]))


OTHERS = {
    "pymc": "assert abs(1 / mode['inverse_N'] - 3) < 0.3 and abs(mode['scale'] - 2) < 0.05",
    "pyro": "assert coefficients.shape == (10,)",
}


@pytest.mark.parametrize("package", OTHERS)
def test_the_examples_for_other_packages(package, tmp_path):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed; a check of make portability has it")
    page = ROOT / "docs" / "adapters.md"
    (own,) = [code for code in optional_examples(page) if f"import {package}" in code]
    before = {"pymc": examples(page)[0], "pyro": "from nonstat_fast.torch_api import Amplitude"}
    run(tmp_path, "-c", "\n".join([before[package], own, OTHERS[package]]))
