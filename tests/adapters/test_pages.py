"""The examples of the pages that need a framework run, and find what they say they find."""

import re
from importlib.util import find_spec

import pytest
from pages import ROOT, examples, run

CLAIMS = {
    "adapters": """
for name, truth, width in (("N", 3, 1.3), ("df", 8, 2), ("scale", 2, 1.1)):
    low, high = np.quantile(posterior[name], [0.005, 0.995])
    assert low < truth < high < width * width * low, (name, low, high)
assert predicted.shape == (600, 100) and abs((predicted > 3).mean() - (x > 3).mean()) < 0.006
assert not mcmc.get_extra_fields()["diverging"].any()
assert np.allclose(predict(torch.tensor([[0.0], [1.0]])).stddev.detach().numpy(), [1, 2], rtol=0.2)
assert abs(errors.fit(arch_model(returns)).loglikelihood - fit.loglikelihood) < 0.01
""",
    "forecasting": """
assert len(exceeded) == 3 and all(25 < count < 75 for count in exceeded.values()), exceeded
""",
}


@pytest.mark.parametrize("name", CLAIMS)
def test_examples_run(name, tmp_path):
    prices = [code for code in examples(ROOT / "README.md") if "savetxt" in code]
    code = [*prices, *examples(ROOT / "docs" / f"{name}.md"), CLAIMS[name]]
    (tmp_path / "page.py").write_text("\n".join(code), encoding="utf-8")
    run(tmp_path, "page.py")


OTHERS = {
    "pymc": "assert abs(1 / mode['inverse_N'] - 3) < 0.3 and abs(mode['scale'] - 2) < 0.05",
    "pyro": "assert coefficients.shape == (10,)",
}


@pytest.mark.parametrize("package", OTHERS)
def test_the_examples_for_other_packages(package, tmp_path):
    if not find_spec(package):
        pytest.skip(f"{package} is not installed; a check of make portability has it")
    page = ROOT / "docs" / "adapters.md"
    blocks = re.findall(r"^```py\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)
    (own,) = [code for code in blocks if f"import {package}" in code]
    before = {"pymc": examples(page)[0], "pyro": "from nonstat_fast.torch_api import Amplitude"}
    run(tmp_path, "-c", "\n".join([before[package], own, OTHERS[package]]))
