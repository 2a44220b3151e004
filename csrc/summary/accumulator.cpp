#include "summary/accumulator.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

#include "runtime/numbers.hpp"
#include "table/chebyshev.hpp"
#include "table/lookup.simd.hpp"

namespace nonstat::core {
namespace {

constexpr int kBias = 1023;                              // of the exponent of a double
constexpr int kTinyRow = 0, kInvalidRow = kOctaves - 1;  // zeros and subnormals; NaN and infinity

// From the sums of powers of the values above loc, and `sign` times those below it. The sum of T_k
// carries 2.4^k roundings, but in any function that the moments serve its factor is 5.8^-k.
void append_moments(const double* above, const double* below, double sign,
                    std::vector<double>& out) {
  struct Matrix {
    alignas(Panel) double of[kMoments][kMoments];  // [j][k]: the coefficient of u^j in T_k
  };
  static const Matrix matrix = [] {
    Matrix made;
    for (int j = 0; j < kMoments; ++j) {
      for (int k = 0; k < kMoments; ++k) made.of[j][k] = Chebyshev<kMoments>::get().power(k, j);
    }
    return made;
  }();
  alignas(Panel) double powers[kMoments], moments[kMoments];
  for (int j = 0; j < kMoments; ++j) powers[j] = above[j] + sign * below[j];
  kernels<TableKernels>().combine(matrix.of[0], powers, kMoments, kMoments, moments);
  // No moment exceeds the count, but rounding could carry that of tied values past it.
  const double count = above[0] + below[0];
  for (double& moment : moments) moment = std::clamp(moment, -count, count);
  out.insert(out.end(), moments, moments + kMoments);
}

}  // namespace

void Accumulator::Free::operator()(void* memory) const { std::free(memory); }

Accumulator::Accumulator() : memory_(std::calloc(1, sizeof(OctaveSums) + alignof(OctaveSums))) {
  void* start = memory_.get();
  if (!start) throw std::bad_alloc();
  std::size_t room = sizeof(OctaveSums) + alignof(OctaveSums);
  sums_ =
      static_cast<OctaveSums*>(std::align(alignof(OctaveSums), sizeof(OctaveSums), start, room));
}

// Clears the rows of both signs.
void Accumulator::clear(int row) {
  for (const int side : {row, row + kOctaves}) {
    std::fill_n(sums_->powers[side], kMoments, 0.0);
    sums_->lowest[side] = 0;
  }
}

double Accumulator::take_count(int row) {
  const double count = sums_->powers[row][0] + sums_->powers[row + kOctaves][0];
  clear(row);
  return count;
}

void Accumulator::take_octaves(int first, int last, Blocks& block) {
  constexpr int kUsual = 32;  // octaves
  const auto room = static_cast<std::size_t>(std::clamp(last - first + 1, 0, kUsual));
  block.exponents.reserve(room);
  block.lowest.reserve(room);
  block.moments.reserve(room * kMoments);
  if (digest_ == Digest::kSigned) block.odd.reserve(room * kMoments);
  for (int row = first; row <= last; ++row) {
    const double lowest = std::min(sums_->lowest[row], sums_->lowest[row + kOctaves]);
    if (lowest == 0) continue;
    block.exponents.push_back(row - kBias);
    block.lowest.push_back(lowest + 1);
    const double *const above = sums_->powers[row], *const below = sums_->powers[row + kOctaves];
    append_moments(above, below, 1, block.moments);
    if (digest_ == Digest::kSigned) append_moments(above, below, -1, block.odd);
    clear(row);
  }
}

void Accumulator::start(Digest digest) {
  if (std::exchange(dirty_, true)) std::memset(sums_, 0, sizeof *sums_);
  range_ = {kInf, 0, false};
  digest_ = digest;
}

void Accumulator::add(const double* x, const double* weights, std::size_t n, double loc) {
  const Range part = kernels<MomentKernels>().add_moments(x, weights, n, loc, digest_, *sums_);
  range_ = {std::min(range_.least, part.least), std::max(range_.most, part.most),
            range_.below || part.below};
}

bool Accumulator::has_subnormals() const { return range_.least < kLeastNormal; }

Blocks Accumulator::take() {
  Blocks block;
  block.central = {take_count(kTinyRow)};
  block.by_sign = digest_ == Digest::kSigned;
  block.one_sided = !range_.below;
  block.invalid = take_count(kInvalidRow);
  if (range_.least <= range_.most)
    take_octaves(std::max(1, std::ilogb(range_.least) + kBias), std::ilogb(range_.most) + kBias,
                 block);
  dirty_ = false;
  return block;
}

}  // namespace nonstat::core
