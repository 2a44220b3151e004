// What the C signatures add to the core's own checks: handles, pointers and structs that can grow.
#pragma once

#include <algorithm>
#include <cstdint>
#include <cstring>
#include <functional>
#include <memory>
#include <vector>

#include "arrays/broadcast.hpp"
#include "capi/barrier.hpp"
#include "laws/model.hpp"
#include "laws/variable.hpp"
#include "model/parameters.hpp"

struct nonstat_model {
  std::shared_ptr<const nonstat::core::Model> shared;
};

namespace nonstat::capi {

inline const std::shared_ptr<const core::Model>& unwrap(const nonstat_model* model) {
  require(model, "the model is null; make one with nonstat_model_create");
  return model->shared;
}

// This handle is never defined: it points to a core::Variable, which Python can lend as well.
inline const core::Variable& unwrap(const nonstat_distribution* distribution) {
  require(distribution, "the distribution is null; make a marginal or a radial one first");
  return *reinterpret_cast<const core::Variable*>(distribution);
}

inline nonstat_distribution* wrap(core::Variable variable) {
  return reinterpret_cast<nonstat_distribution*>(new core::Variable(std::move(variable)));
}

inline const core::Variable& unwrap_marginal(const nonstat_distribution* distribution) {
  require(unwrap(distribution).is_amplitude(), "this needs a marginal, not a radial distribution");
  return unwrap(distribution);
}

inline std::shared_ptr<const core::Model> make_model(double N, core::AlgebraicFactor epoch,
                                                     core::AlgebraicFactor ensemble,
                                                     std::vector<double> eigenvalues) {
  auto fluctuation = std::make_shared<const core::Fluctuation>(N, std::move(eigenvalues));
  return std::make_shared<const core::Model>(
      core::Mixture(std::move(fluctuation), epoch, ensemble));
}

template <class Handle, class Make>
nonstat_status create(Handle** handle, Make make) {
  return guarded([&] {
    require(handle, "the last argument is null; pass the address of a handle");
    *handle = nullptr;
    *handle = make();
  });
}

inline std::vector<double> eigenvalues_of(const double* spectrum, std::size_t size) {
  require(spectrum || size == 0, "the spectrum is null; pass a size of 0 for D = 1");
  // One too many is enough for the core to refuse, and a wild size is not read to its end.
  return {spectrum, spectrum + std::min(size, core::kMaxEigenvalues + 1)};
}

// The number of entries in a table. It catches a negative count that has become a huge one.
inline std::size_t entries(std::size_t rows, std::size_t columns = 1) {
  constexpr std::size_t kMost = PTRDIFF_MAX / sizeof(double) / 128;  // block_edges needs the room
  require(rows <= kMost && columns <= kMost / std::max<std::size_t>(rows, 1),
          "a count is larger than any array; was it negative?");
  return rows * columns;
}

// Null arrays overlap nothing.
inline bool overlap(const double* a, std::size_t a_size, const double* b, std::size_t b_size) {
  const std::less<const double*> before;
  return a && b && a_size && b_size && before(a, b + b_size) && before(b, a + a_size);
}

// An array with an entry for each point, or if it is null, one number for all.
inline core::Operand each_or(const double* each, const double& all) {
  return each ? core::Operand::of(each, {sizeof *each}) : core::Operand::of(&all);
}

inline void refuse_if_any(const std::string& cause) { require(cause.empty(), cause.c_str()); }

inline core::Function function_of(nonstat_function code) {
  require(code >= 0 && code < NONSTAT_FUNCTION_COUNT,
          "unknown function; pass NONSTAT_LOGPDF or another of the codes in nonstat.h");
  return static_cast<core::Function>(code);
}

inline void check_level(double level) {
  require(!(level < 0 || level > 1),
          "level is the confidence as a fraction, such as 0.99, and must lie between 0 and 1");
}

// Kept off 0 and 1, at which a quantile is the end of the support, by half a step of 53 bits or
// one.
inline void draw_uniforms(nonstat_uniform uniform, void* state, std::size_t n, double* out) {
  require(uniform, "the random source is null; pass a function that gives uniform numbers");
  for (std::size_t i = 0; i < n; ++i) {
    const double p = uniform(state);
    require(p >= 0 && p <= 1, "the random source gave a number outside [0, 1]");
    out[i] = std::clamp(p, 0x1p-54, 1 - 0x1p-53);
  }
}

// The size that a caller has given a struct. One that has gained fields passes its first size as
// `least`, and only as much as was given may be read or written.
template <class Struct>
std::size_t checked_size(const Struct* given, std::size_t least = sizeof(Struct)) {
  constexpr std::size_t kLargest = 4096;  // no struct will grow to this, but a stray value may
  require(given, "the struct for the result is null; pass its address");
  require(given->size >= least && given->size <= kLargest && given->size % alignof(Struct) == 0,
          "the size field of a struct is wrong; set it to the struct's sizeof");
  return given->size;
}

// The fields of a later version may be there, but only at their default. Those that an earlier
// version lacked get theirs.
template <class Struct>
Struct read_struct(const Struct* given, std::size_t least = sizeof(Struct)) {
  Struct own{};
  if (!given) return own;
  const std::size_t size = checked_size(given, least), known = std::min(size, sizeof own);
  const char* const bytes = reinterpret_cast<const char*>(given);
  require(std::all_of(bytes + known, bytes + size, [](char byte) { return byte == 0; }),
          "an option is set that this version of the library does not know");
  std::memcpy(&own, given, known);
  return own;
}

// The fields of a later version get zero, and those that an earlier one lacked are left out.
template <class Struct>
void write_struct(Struct value, std::size_t size, void* to) {
  value.size = size;
  std::memset(to, 0, size);
  std::memcpy(to, &value, std::min(size, sizeof value));
}

}  // namespace nonstat::capi
