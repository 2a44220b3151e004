// Functions of a law on arrays of points.
#pragma once

#include <cstddef>
#include <memory>
#include <optional>

#include "arrays/broadcast.hpp"
#include "arrays/refusal.hpp"
#include "host/scratch.hpp"
#include "laws/function.hpp"
#include "laws/law.hpp"
#include "laws/moments.hpp"
#include "table/float_table.hpp"

namespace nonstat::core {

// A loc and a scale for each point of a block, as one thread moves through the tiles of a call.
class Places {
 public:
  Places() {
    for (TileCache& cache : *caches_) cache.clear();
  }
  void move_to(const Tile& loc, const Tile& scale) {
    loc_ = loc;
    scale_ = scale;
  }

  std::size_t size() const { return loc_.size(); }
  // Whether the locs or the scales are that very array.
  bool lie_at(const double* array) const {
    return loc_.place(nullptr) == array || scale_.place(nullptr) == array;
  }
  const double* loc() { return (*caches_)[0].read(loc_); }
  const double* scale() { return (*caches_)[1].read(scale_); }
  // NaN unless the scale and its reciprocal are both positive normal numbers.
  const double* inverse_scale();
  const double* log_scale();

 private:
  static_assert(kBlock <= Tile::kMostEntries);
  Tile loc_, scale_;
  Scratch<std::array<TileCache, 4>> caches_;
};

// One variable under a law: an intensity x = scale q, or an amplitude x with q = ((x - loc) /
// scale)^2. Safe to share between threads. Results do not depend on batch, thread count or earlier
// calls.
class Variable {
 public:
  // Both throw std::invalid_argument for a bad loc or scale. An amplitude's law must have dim 1.
  static Variable radial(std::shared_ptr<const Law> law, double scale = 1);
  static Variable amplitude(std::shared_ptr<const Law> law, double loc, double scale);

  const Mixture& mixture() const { return law_->mixture(); }
  bool is_amplitude() const { return even_; }
  std::optional<double> dim() const { return even_ ? std::nullopt : std::optional(law_->dim()); }
  const double& loc() const { return loc_; }
  const double& scale() const { return scale_; }

  // With another loc and scale. An intensity ignores the loc.
  Variable placed(double loc, double scale) const;

  // laws/planner.hpp takes arrays of any size and layout. These take n <= kBlock, and `out` may be
  // any of the other arrays.
  void block(Function function, const double* x, std::size_t n, double* out) const;
  // Of a variable with loc 0 and scale 1, given a loc and a scale for each point. One outside its
  // domain gives NaN, and is noted at `place`.
  void placed_block(Function function, const double* x, Places& places, double* out,
                    FirstRefusal& refusal, std::size_t place) const;
  // Of an amplitude.
  const FloatTable& float_log_density() const;

  double evaluate(Function function, double x) const;
  double statistic(Statistic which, int order) const;

 private:
  Variable(std::shared_ptr<const Law> law, bool even, double loc, double scale);

  void from_standard(Function function, const double* x, Places& places, double* z,
                     double* out) const;
  const OctaveTable& density_table() const;
  void log_density(const double* x, std::size_t n, double* out) const;
  void probability(double sign, bool log, const double* x, std::size_t n, double* out) const;
  void quantile(double sign, const double* p, std::size_t n, double* out) const;

  std::shared_ptr<const Law> law_;
  bool even_;
  double loc_, scale_, log_scale_;
  std::shared_ptr<Lazy<FloatTable>> floats_ = std::make_shared<Lazy<FloatTable>>();
};

}  // namespace nonstat::core
