// Usage: hostile_laws SEED ROUNDS
// As hostile.cpp, for moments, risk, a scale for each point, likelihoods, the joint law and draws.
#include <algorithm>
#include <cstdlib>

#include "hostile.hpp"

namespace {

int answers = 0;

bool near(double a, double b, double size) {
  return a == b || (isnan(a) && isnan(b)) || fabs(a - b) <= 1e-8 * size;
}

bool all(const std::vector<double>& x, bool (*test)(double)) {
  return std::all_of(x.begin(), x.end(), test);
}

// Now and then it gives an end of the range, or leaves the range and says so in its state.
double unruly(void* valid) {
  const double p = chance(0.02) ? hostile() : uniform();
  *static_cast<bool*>(valid) &= p >= 0 && p <= 1;
  return p;
}

void try_moments(const nonstat_distribution* law, double df, int power) {
  const int order = chance(0.7) ? source() % 7 : static_cast<int>(source() % 320) - 10;
  const double moment = nonstat_moment(law, order);
  if (ANSWERED(order >= 0 && order <= 300) && power * order < df) {
    CHECK(order % 2 && power == 1 ? !isnan(moment) : moment >= 0);
  }
  const double variance = nonstat_variance(law), deviation = nonstat_standard_deviation(law);
  CHECK(isnan(variance) == (df <= power) && isnan(deviation) == (df <= power));
  if (isnormal(variance)) CHECK(near(deviation, sqrt(variance), deviation));

  const double level = mostly(0.5, 1), risk = nonstat_value_at_risk(law, level);
  if (!ANSWERED(power == 1 && !(level < 0 || level > 1))) return;
  const double shortfall = nonstat_expected_shortfall(law, level);
  if (!ANSWERED(true)) return;
  CHECK(isnan(risk) == isnan(level) && isnan(shortfall) == isnan(level));
  CHECK(!(shortfall < risk - 1e-8 * fabs(risk)));
}

void try_draws(const nonstat_distribution* law) {
  std::vector<double> x(source() % 12);
  bool valid = true;
  nonstat_sample(law, unruly, &valid, x.size(), x.data());
  if (ANSWERED(valid)) CHECK(all(x, [](double value) { return !isnan(value); }));
}

// A point with its own loc and scale gets what the stateless density gives it, and the
// likelihood is the weighted sum of those.
void try_points(const RandomModel& model, const nonstat_distribution* law, double own_loc,
                double own_scale) {
  const std::size_t n = source() % 24;
  const double share = chance(0.5) ? 0 : chance(0.8) ? 0.05 : 1;
  const std::vector<double> x = numbers(n, share, 1e-2, 1),
                            loc = numbers(chance(0.5) * n, share, 1e-2, 1),
                            scale = numbers(chance(0.5) * n, share, 0.1, 10),
                            weights = numbers(chance(0.4) * n, share, 0.1, 10);
  const bool valid = all(loc, finite_number) && all(scale, positive);
  std::vector<double> out(n), d_loc(loc.size()), d_scale(scale.size());
  const auto function = static_cast<nonstat_function>(source() % NONSTAT_FUNCTION_COUNT);
  nonstat_evaluate_each(law, function, x.data(), or_null(loc), or_null(scale), n, out.data());
  if (nonstat_last_status() != NONSTAT_INACCURATE && ANSWERED(valid)) {
    for (std::size_t i = 0; i < n; ++i) CHECK(possible(function, x[i], out[i]));
  }

  nonstat_likelihood sum{sizeof sum, 0, 0, 0, 0, 0, 0};
  if (loc.empty() && scale.empty() && weights.empty()) {
    nonstat_loglik(law, x.data(), n, &sum);
  } else {
    nonstat_loglik_each(law, x.data(), or_null(loc), or_null(scale), or_null(weights), n, &sum,
                        loc.empty() ? nullptr : d_loc.data(),
                        scale.empty() ? nullptr : d_scale.data());
  }
  bool comparable = ANSWERED(valid && all(weights, finite_number)) && model.spectrum.empty();
  double total = 0, size = 0;
  for (std::size_t i = 0; i < n; ++i) {
    const double centre = loc.empty() ? own_loc : loc[i],
                 width = scale.empty() ? own_scale : scale[i];
    const double value = nonstat_logpdf(x[i], model.N, model.df[0], model.df[1], centre, width,
                                        &model.m[0], &model.m[1]);
    comparable &= ANSWERED(isfinite(centre) && positive(width));
    const double weight = weights.empty() ? 1 : weights[i];
    if (weight != 0) total += weight * value, size += fabs(weight) * (1 + fabs(value));
  }
  // Near the ends of the range, the order of a sum decides what overflows.
  if (!comparable || !(size > 1e-290 && size < 1e290)) return;
  ++answers;
  if (near(sum.value, total, size)) return;
  ++failures;
  printf("loglik gives %.17g for %.17g, at loc %.17g and scale %.17g\n", sum.value, total, own_loc,
         own_scale);
}

void try_variables() {
  const RandomModel model;
  const double df = fmin(model.df[0], model.df[1]);
  const double loc = chance(0.7) ? 0 : hostile(), scale = mostly(0.1, 10);
  nonstat_distribution *marginal, *radial;
  nonstat_radial_create(model.handle, chance(0.9) ? 1 + source() % 5 : 1000000, &radial);
  try_moments(radial, df, 2);
  if (chance(0.3)) try_draws(radial);
  if (nonstat_marginal_create(model.handle, loc, scale, &marginal) == NONSTAT_OK) {
    try_moments(marginal, df, 1);
    try_draws(marginal);
    for (int i = 0; i < 3; ++i) try_points(model, marginal, loc, scale);
  }
  nonstat_distribution_destroy(marginal);
  nonstat_distribution_destroy(radial);
}

void try_joint() {
  const RandomModel model;
  const std::size_t K = source() % 7, n = source() % 40;
  const double share = chance(0.6) ? 0 : 0.15;
  std::vector<double> root = numbers(K * K, share, 0.1, 10);
  const std::vector<double> mean = numbers(chance(0.5) * K, share, 0.1, 10);
  bool valid = K > 0 && all(mean, finite_number);
  for (std::size_t i = 0; i < K; ++i) {
    valid &= positive(root[i * K + i]) && positive(1 / root[i * K + i]);
    double length = 0;
    for (std::size_t j = 0; j < i; ++j) {
      length = hypot(length, root[i * K + j]);
      valid &= length / root[i * K + i] < 1 / sqrt(8 * K * DBL_EPSILON);
      if (chance(0.99)) root[j * K + i] = 0;
      valid &= root[j * K + i] == 0;
    }
  }
  nonstat_joint* joint;
  const nonstat_status status =
      nonstat_joint_create(model.handle, K, root.data(), or_null(mean), &joint);
  check_creation(status, joint, valid);
  if (!joint) return;

  std::vector<double> rows = numbers(n * K, 0.1, 0.1, 10);
  const auto function = static_cast<nonstat_joint_function>(source() % 4);
  std::vector<double> out(function == NONSTAT_JOINT_GRAD_LOGPDF ? n * K : n);
  nonstat_joint_evaluate(joint, function, rows.data(), n, out.data());
  if (ANSWERED(true) && function != NONSTAT_JOINT_GRAD_LOGPDF) {
    for (std::size_t i = 0; i < n; ++i) {
      const bool gap =
          std::any_of(&rows[i * K], &rows[i * K] + K, [](double x) { return isnan(x); });
      CHECK(gap ? isnan(out[i]) : function == NONSTAT_JOINT_LOGPDF ? !isnan(out[i]) : out[i] >= 0);
    }
  }
  rows.resize(std::min<std::size_t>(n, 4) * K);
  rows.shrink_to_fit();
  valid = true;
  nonstat_joint_sample(joint, unruly, &valid, rows.size() / K, rows.data());
  if (ANSWERED(valid)) CHECK(all(rows, [](double value) { return !isnan(value); }));
  nonstat_joint_destroy(joint);
}

// An entry is NaN just if no model has its parameters, and otherwise has its model's value.
void try_marginals() {
  const std::size_t columns = source() % 6, rows = chance(0.9) ? source() % 3 : 80;
  const double share = chance(0.5) ? 0 : 0.3;
  const std::vector<double> N = numbers(columns, share, 0.3, 100),
                            df = numbers(columns, share, 0.5, 100),
                            m = numbers(columns, share, 0.1, 10),
                            scale = numbers(columns, share, 0.1, 10),
                            x = numbers(rows * columns, share, 1e-2, 1);
  if (x.empty()) return;
  nonstat_marginals laws{};
  laws.size = sizeof laws, laws.rows = rows, laws.columns = columns;
  laws.N = {N.data(), 0, 1}, laws.df_epoch = {df.data(), 0, 1};
  laws.m = {m.data(), 0, 1}, laws.scale = {scale.data(), 0, 1};
  const nonstat_function functions[] = {NONSTAT_LOGPDF, NONSTAT_LOGCDF, NONSTAT_SF, NONSTAT_PPF};
  const nonstat_function function = functions[source() % 4];
  std::vector<double> out(x.size()), draws(x.size());
  const nonstat_status status = nonstat_marginals_evaluate(
      &laws, function, {x.data(), static_cast<ptrdiff_t>(columns), 1}, out.data());
  if (status == NONSTAT_INACCURATE) return;
  nonstat_marginals_sample(&laws, [](void*) { return uniform(); }, nullptr, draws.data());
  bool all_valid = true;
  for (std::size_t j = 0; j < columns; ++j) {
    nonstat_model* model = nullptr;
    nonstat_distribution* law = nullptr;
    const bool valid =
        !nonstat_model_create(N[j], df[j], kInf, &m[j], nullptr, nullptr, 0, &model) &&
        !nonstat_marginal_create(model, 0, scale[j], &law);
    all_valid &= valid;
    CHECK(isnan(draws[j]) == !valid);
    const double want = valid ? nonstat_evaluate_scalar(law, function, x[j]) : NAN;
    CHECK(near(out[j], want, function == NONSTAT_PPF ? 100 * fabs(want) : 1 + fabs(want)));
    nonstat_distribution_destroy(law);
    nonstat_model_destroy(model);
  }
  CHECK((status == NONSTAT_OK) == all_valid);
}

}  // namespace

int main(int count, char** arguments) {
  if (count != 3) return puts("usage: hostile_laws SEED ROUNDS"), 2;
  source.seed(std::strtoull(arguments[1], nullptr, 10));
  const int rounds = std::atoi(arguments[2]);
  for (int i = 0; i < rounds; ++i) try_variables(), try_joint(), try_marginals();
  printf("%d likelihoods compared; %d refusals\n", answers, refused);
  CHECK(answers > rounds && refused > rounds);
  return failures != 0;
}
