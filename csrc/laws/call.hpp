// The arguments of a function of amplitudes or intensities, any of which may differ from point to
// point.
#pragma once

#include <optional>
#include <vector>

#include "arrays/broadcast.hpp"
#include "arrays/refusal.hpp"
#include "host/scratch.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {

// The places of a call's operands. m, M and the weight may be absent. With a dim, x is an
// intensity, whose loc is 0 and need not be given. A call may have more results.
namespace slot {
enum : std::size_t { x, N, df_epoch, df_ensemble, loc, scale, m, M, weight, dim, result };
// Points that agree in these share one law.
inline constexpr unsigned kShapes =
    1 << N | 1 << df_epoch | 1 << df_ensemble | 1 << m | 1 << M | 1 << dim;
inline constexpr unsigned kPlace = 1 << loc | 1 << scale;
}  // namespace slot

// A result may be the very same array as an argument, but must not overlap one otherwise.
struct Call : Arrays {
  Call() { operands.resize(slot::result + 1); }

  bool has(std::size_t slot) const { return operands[slot].data; }
  // Throws std::invalid_argument if a parameter that is a single number, or the spectrum, is
  // outside its domain. It then finds the shapes that merely repeat, as those from SciPy do.
  void prepare();

  std::vector<double> eigenvalues;
  bool generator = false;  // for derivatives: of log g_dim(x) at the scale 1, and of no density
};

// The parameters of one point, as they were given.
struct PointParameters {
  double N, df_epoch, df_ensemble, loc, scale;
  std::optional<double> m, M, dim{};
  bool generator = false;

  // Those at the start of a group.
  static PointParameters of(const Call& call, const Broadcast& walk, std::size_t group);

  bool has_valid_shapes() const {
    return are_valid(N, df_epoch, df_ensemble, m, M) && (!dim || is_dim(*dim));
  }
  bool has_valid_place() const { return is_valid_place(loc, scale); }
  // Throws unless both are valid.
  Parameters checked() const;
  Parameters shapes() const {
    if (dim) checked_dim(*dim);
    return checked_parameters(N, df_epoch, df_ensemble, m, M);
  }
};

// The arguments of one run.
class Run {
 public:
  static constexpr std::size_t kLongest = 256;  // its work then stays in the first-level cache

  // Reads those of the operands before the result that have a bit in `slots`.
  Run(const Call& call, const Broadcast& walk, std::size_t group, std::size_t run,
      unsigned slots = ~0u);
  // The same with other values of x, which must outlive it.
  void replace_x(const double* x) { values_[slot::x] = x; }
  // Of one point. It and x must outlive the run.
  Run(const double& x, const PointParameters& p)
      : size(1),
        place(0),
        intensities(p.dim),
        values_{&x,
                &p.N,
                &p.df_epoch,
                &p.df_ensemble,
                &p.loc,
                &p.scale,
                p.m ? &*p.m : nullptr,
                p.M ? &*p.M : nullptr,
                nullptr,
                p.dim ? &*p.dim : nullptr} {}
  Run(const Run&) = delete;

  // Null for an operand that is absent, or was not read.
  const double* operator[](std::size_t slot) const { return values_[slot]; }
  PointParameters at(std::size_t i) const {
    const auto given = [&](std::size_t slot) {
      return values_[slot] ? std::optional(values_[slot][i]) : std::nullopt;
    };
    return {values_[slot::N][i],
            values_[slot::df_epoch][i],
            values_[slot::df_ensemble][i],
            values_[slot::loc][i],
            values_[slot::scale][i],
            given(slot::m),
            given(slot::M),
            given(slot::dim)};
  }

  const std::size_t size;
  const std::size_t place;  // in the order of all runs
  const bool intensities;

 private:
  const double* values_[slot::result] = {};
  std::optional<Scratch<std::array<double[kLongest], slot::result>>> copies_;
};

}  // namespace nonstat::core
