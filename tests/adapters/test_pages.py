"""The examples of the pages that need a framework run, and find what they say they find."""

import pytest
from pages import ROOT, examples, run

CLAIMS = {
    "adapters": """
for name, truth, width in (("N", 3, 1.3), ("df", 8, 2), ("scale", 2, 1.1)):
    low, high = np.quantile(posterior[name], [0.005, 0.995])
    assert low < truth < high < width * width * low, (name, low, high)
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
