// Usage: hostile SEED ROUNDS
// Feeds zero, negative, subnormal, huge and NaN numbers to the C interface. Whatever they are, a
// call must refuse exactly what is outside the domain, and give a possible value or own up.
#include "hostile.hpp"

#include <algorithm>
#include <climits>
#include <cstdlib>

namespace {

int evaluated = 0, inaccurate = 0, valid_spectra = 0;

struct AlgebraicFactor {
  double df = chance(0.3) ? kInf : mostly(1e-3, 1e4), m = mostly(1e-2, 1e2);
  bool given = chance(df < kInf ? 0.7 : 0.05);

  bool valid() const {
    if (!given) return shape(df) && df > 2;
    return shape(df) && (df == kInf ? m == kInf : positive(m));
  }
};

// The documented limits of a spectrum, for a valid N.
bool valid_spectrum(double N, const std::vector<double>& spectrum) {
  if (spectrum.empty()) return true;
  std::vector<double> kept;
  std::copy_if(spectrum.begin(), spectrum.end(), std::back_inserter(kept),
               [](double value) { return value != 0; });
  if (kept.empty() || !std::all_of(kept.begin(), kept.end(), positive)) return false;
  const auto [least, most] = std::minmax_element(kept.begin(), kept.end());
  const double size = spectrum.size(), share = kept.size() / size;
  if (size > 100000 || *least / *most < 1e-100 || N * share < 1e-3) return false;
  return N == kInf || *least == *most || (N <= 1e9 && N >= 1e-4 * size);
}

void try_distribution(nonstat_distribution* law) {
  if (!law) return;
  const auto function = static_cast<nonstat_function>(source() % NONSTAT_FUNCTION_COUNT);
  // Sizes on both sides of a vector's width, on the heap, where an overrun is seen.
  std::vector<double> x(1 + source() % 11), out(x.size());
  for (double& point : x) point = mostly(1e-2, 1);
  const nonstat_status status = nonstat_evaluate(law, function, x.data(), x.size(), out.data());
  CHECK(status == NONSTAT_OK || status == NONSTAT_INACCURATE);
  ++(status == NONSTAT_OK ? evaluated : inaccurate);
  for (std::size_t i = 0; status == NONSTAT_OK && i < x.size(); ++i) {
    if (possible(function, x[i], out[i])) continue;
    ++failures;
    printf("function %d gives %.17g at %.17g\n", function, out[i], x[i]);
  }
  nonstat_distribution_destroy(law);
}

void try_model() {
  const int before = failures;
  const double N = mostly(1e-3, 1e4);
  const AlgebraicFactor epoch, ensemble;
  std::vector<double> spectrum(chance(0.2) ? 1 + source() % 3 : 0);
  for (double& value : spectrum) value = mostly(0.1, 10);
  nonstat_model* model;
  const nonstat_status status = nonstat_model_create(
      N, epoch.df, ensemble.df, epoch.given ? &epoch.m : nullptr,
      ensemble.given ? &ensemble.m : nullptr, spectrum.data(), spectrum.size(), &model);
  check_creation(status, model,
                 shape(N) && epoch.valid() && ensemble.valid() && valid_spectrum(N, spectrum));

  static constexpr int kDims[] = {INT_MIN, -1, 0, 1, 2, 3, 100, 1000000, 1000001, INT_MAX};
  const int dim = kDims[source() % std::size(kDims)];
  const double loc = chance(0.7) ? 0 : hostile(), scale = mostly(0.1, 10);
  nonstat_distribution *marginal, *radial;
  const nonstat_status first = nonstat_marginal_create(model, loc, scale, &marginal);
  check_creation(first, marginal, model && isfinite(loc) && positive(scale));
  const nonstat_status second = nonstat_radial_create(model, dim, &radial);
  check_creation(second, radial, model && dim >= 1 && dim <= 1000000);
  nonstat_model_destroy(model);
  try_distribution(marginal);
  try_distribution(radial);

  if (failures == before) return;
  printf("  with N %.17g, loc %.17g, scale %.17g, dim %d", N, loc, scale, dim);
  for (const AlgebraicFactor& factor : {epoch, ensemble}) {
    printf(", df %.17g and numerator %.17g", factor.df, factor.given ? factor.m : factor.df - 2);
  }
  for (const double value : spectrum) printf(", eigenvalue %.17g", value);
  printf("\n");
}

// Creation alone is quick, so it can visit both sides of each limit of a spectrum.
void try_spectrum() {
  const auto near = [](double limit) { return limit * (chance(0.5) ? 1 + 1e-6 : 1 - 1e-6); };
  const std::size_t size = chance(0.01) ? 100000 + source() % 2 : 1 + source() % 40;
  const double zeros = chance(0.5) ? 0 : uniform(), largest = between(1e-100, 1e100);
  const bool equal = chance(0.2);
  std::vector<double> spectrum(size);
  for (double& value : spectrum)
    value = chance(zeros) ? 0 : equal ? largest : largest * between(0.01, 1);
  if (chance(0.2)) {
    spectrum.front() = largest;
    spectrum.back() = largest * near(1e-100);
  }
  if (chance(0.1)) spectrum[source() % size] = hostile();

  const double kept = size - std::count(spectrum.begin(), spectrum.end(), 0.0);
  const double choices[] = {
      near(1e9),          1e9,      near(1e-4 * size), 1e-4 * size, near(1e-3 * size / kept), kInf,
      between(1e-3, 1e4), hostile()};
  const double N = choices[source() % std::size(choices)];
  const bool valid = shape(N) && valid_spectrum(N, spectrum);
  const int before = failures;
  nonstat_model* model;
  const nonstat_status status =
      nonstat_model_create(N, kInf, kInf, nullptr, nullptr, spectrum.data(), size, &model);
  check_creation(status, model, valid);
  nonstat_model_destroy(model);
  valid_spectra += valid;
  if (failures == before) return;
  printf("  with N %.17g and %zu eigenvalues from %.17g to %.17g: %s\n", N, size, spectrum.front(),
         spectrum.back(), nonstat_last_error());
}

void try_special_functions() {
  const double a = mostly(1e-2, 1e3), b = mostly(1e-2, 1e3), c = mostly(1e-2, 1e4);
  const double x = mostly(1e-2, 1e3), z = chance(0.5) ? x : -x;
  const auto expect = [&](const char* name, double value, bool inside) {
    const nonstat_status status = nonstat_last_status();
    if (inside ? isnan(value) == (status == NONSTAT_INACCURATE) : isnan(value)) return;
    ++failures;
    printf("%s gives %g and status %d at a %.17g, b %.17g, c %.17g, x %.17g, z %.17g\n", name,
           value, status, a, b, c, x, z);
  };
  const bool small = fabs(a) <= 1e6 && fabs(b) <= 1e6;
  double sign;
  expect("log_kv(a, x)", nonstat_log_kv(a, x), isfinite(a) && x >= 0);
  double d_v, d_x;
  nonstat_grad_log_kv(a, x, &d_v, &d_x);
  expect("grad_log_kv(a, x) in v", d_v, isfinite(a) && x >= 0);
  expect("grad_log_kv(a, x) in x", d_x, isfinite(a) && x >= 0);
  expect("log_hyperu(a, b, x)", nonstat_signed_log_hyperu(a, b, x, &sign), small && x >= 0);
  const double gauss = nonstat_signed_log_hyp2f1(a, b, c, z, &sign);
  // At an infinite z, or beyond 1, only some parameters have a value.
  if (!(isinf(z) || z > 1))
    expect("log_hyp2f1(a, b, c, z)", gauss, small && fabs(c) <= 1e6 && z <= 1);
  expect("log_hyp1f1(a, b, z)", nonstat_log_hyp1f1(a, b, z, &sign),
         fabs(a) <= 1e4 && isfinite(b) && isfinite(z));
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) return puts("usage: hostile SEED ROUNDS"), 2;
  source.seed(std::strtoull(arguments[1], nullptr, 10));
  const int rounds = std::atoi(arguments[2]);
  for (int i = 0; i < rounds; ++i) try_model();
  for (int i = 0; i < 10 * rounds; ++i) try_special_functions();
  printf("%d batches evaluated, %d inaccurate; %d refusals\n", evaluated, inaccurate, refused);
  CHECK(evaluated > rounds / 3 && refused > rounds / 2 && inaccurate < evaluated / 10);
  for (int i = 0; i < 10 * rounds; ++i) try_spectrum();
  printf("%d of %d spectra valid\n", valid_spectra, 10 * rounds);
  CHECK(valid_spectra > 2 * rounds && valid_spectra < 8 * rounds);
  return failures != 0;
}
