#include "gradient/terms.simd.hpp"

#include "simd/lanes.hpp"

namespace nonstat::core {
namespace {

constexpr std::size_t kWidth = (kTermLanes + kLanes - 1) / kLanes;  // vectors in a Term

NONSTAT_INLINE Vec part(const Term& term, std::size_t w) {
  return Vec::load_aligned(term.lane + w * kLanes);
}

Range range(const double* x, std::size_t n, double loc, Range limits) {
  Vec least(limits.most), most(limits.least);
  const auto take = [&](Vec value) __attribute__((always_inline)) {
    const Vec size = xsimd::abs(value - loc);
    least = xsimd::select(size >= Vec(limits.least), xsimd::min(least, size), least);
    most = xsimd::select(size <= Vec(limits.most), xsimd::max(most, size), most);
  };
  std::size_t i = 0;
#pragma GCC unroll 2
  for (; i + kLanes <= n; i += kLanes) take(Vec::load_unaligned(x + i));
  if (i < n) take(load_some(x + i, n - i));
  return {xsimd::reduce_min(least), xsimd::reduce_max(most)};
}

void combine(const double* weights, const Term* terms, std::size_t n, std::size_t panels,
             TermPanel* out) {
  for (std::size_t panel = 0; panel < panels; ++panel, weights += n * kPanelTerms) {
    for (std::size_t w = 0; w < kWidth; ++w) {
      // The middle term is set aside, so that a large constant adds no rounding.
      const Vec middle = part(terms[n / 2], w);
      Vec sums[kPanelTerms];
      for (Vec& sum : sums) sum = Vec(0);
      for (std::size_t j = 0; j < n; ++j) {
        const Vec term = part(terms[j], w) - middle;
#pragma GCC unroll 8
        for (int k = 0; k < kPanelTerms; ++k)
          sums[k] = xsimd::fma(Vec(weights[j * kPanelTerms + k]), term, sums[k]);
      }
      sums[0] += middle;
      for (int k = 0; k < kPanelTerms; ++k)
        sums[k].store_aligned(out[panel].coefficient[k].lane + w * kLanes);
    }
  }
}

// Where some points lie in a table. The last vector is filled up with its first point.
struct Places {
  static constexpr std::size_t kMost = 64;
  alignas(64) double t[3][kMost];         // the coordinate, to the powers 1, 2 and 4
  alignas(64) std::uint64_t side[kMost];  // origin + (2 * panel + (x < loc)) * 2^shift
  const std::size_t size;

  NONSTAT_INLINE Places(const TermLookup table, const double* x, std::size_t n,
                        std::uintptr_t origin, int shift)
      : size(n < kMost ? n : kMost) {
    constexpr std::uint64_t kMantissa = 0x000fffffffffffff, kTwo = 0x4000000000000000;
    const auto place = [&](std::size_t i, Vec distance) __attribute__((always_inline)) {
      const Bits bits = bits_of(distance);
      const Bits panel =
          xsimd::min(((bits << 1) >> (53 - kTermPanelBits)) - Bits(table.first), Bits(table.count));
      ((((panel << 1) | (bits >> 63)) << shift) + Bits(origin)).store_aligned(side + i);
      const Vec own = from_bits(((bits << kTermPanelBits) & kMantissa) | kTwo) - 3.0,
                square = own * own;
      own.store_aligned(t[0] + i), square.store_aligned(t[1] + i);
      (square * square).store_aligned(t[2] + i);
    };
    const std::size_t count = size;
    std::size_t i = 0;
    for (; i + kLanes <= count; i += kLanes) place(i, Vec::load_unaligned(x + i) - table.loc);
    if (i < count) place(i, load_some(x + i, count - i) - table.loc);
  }
};

void terms(const TermLookup& table, const double* x, std::size_t n, Term* out) {
  static constexpr Term kSigns[] = {{{1, 1, 1, 1, 1, 1}}, {{1, 1, 1, 1, -1, 1}}};
  static_assert(kInLoc == 4 && kTermLanes == 6);
  for (std::size_t start = 0; start < n; start += Places::kMost) {
    const Places at(table, x + start, n - start, 0, 0);
    for (std::size_t i = 0; i < at.size; ++i, ++out) {
      const Term* const c = table.panels[at.side[i] / 2].coefficient;
#pragma GCC unroll 4
      for (std::size_t w = 0; w < kWidth; ++w) {
        Vec term = part(c[kPanelTerms - 1], w);
#pragma GCC unroll 8
        for (int k = kPanelTerms - 2; k >= 0; --k)
          term = xsimd::fma(term, Vec(at.t[0][i]), part(c[k], w));
        (term * part(kSigns[at.side[i] % 2], w)).store_aligned(out->lane + w * kLanes);
      }
    }
  }
}

// The powers of point i from w * kLanes on: a factor for each bit of the exponent.
NONSTAT_INLINE Vec powers(const Places& at, std::size_t i, std::size_t w) {
  alignas(64) static constexpr double kHasBit[3][kPanelTerms] = {
      {0, 1, 0, 1, 0, 1, 0, 1}, {0, 0, 1, 1, 0, 0, 1, 1}, {0, 0, 0, 0, 1, 1, 1, 1}};
  const auto has = [](int bit) { return Vec::load_aligned(kHasBit[bit]) > Vec(0); };
  Vec power = xsimd::select(has(0), Vec(at.t[0][i]), Vec(1));
#pragma GCC unroll 2
  for (int bit = 1; bit < 3; ++bit) {
    if (kLanes >> bit > 1) power = xsimd::select(has(bit), power * at.t[bit][i], power);
    if ((w * kLanes) >> bit & 1) power *= at.t[bit][i];
  }
  return power;
}

bool values(const TermLookup& table, const double* x, std::size_t n, double* out, Tally* tallies) {
  constexpr int kShift = 7;
  static_assert(sizeof(Tally) == 1 << kShift);
  Vec total(0);
  for (std::size_t start = 0; start < n; start += Places::kMost) {
    const Places at(table, x + start, n - start, reinterpret_cast<std::uintptr_t>(tallies), kShift);
    // The terms of the polynomial at point i, which are left for a horizontal sum.
    const auto one = [&](std::size_t i, std::uintptr_t address) __attribute__((always_inline)) {
      Tally& tally = *reinterpret_cast<Tally*>(address);
      Vec parts;
#pragma GCC unroll 4
      for (std::size_t w = 0; w < kPanelTerms / kLanes; ++w) {
        double* const sums = tally.moments.coefficient + w * kLanes;
        const Vec power = powers(at, i, w),
                  own = Vec::load_aligned(tally.value.coefficient + w * kLanes);
        parts = w ? xsimd::fma(power, own, parts) : power * own;
        (Vec::load_aligned(sums) + power).store_aligned(sums);
      }
      return parts;
    };
    const std::size_t size = at.size;
    std::size_t i = 0;
    for (; i + kLanes <= size; i += kLanes) {
      // As in summary/moments.simd.cpp, a load may have to wait for the address of every earlier
      // store.
      std::uintptr_t addresses[kLanes];
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane) addresses[lane] = at.side[i + lane];
      Vec parts[kLanes];
#pragma GCC unroll 8
      for (std::size_t lane = 0; lane < kLanes; ++lane)
        parts[lane] = one(i + lane, addresses[lane]);
      const Vec value = xsimd::haddp(parts);
      value.store_unaligned(out + start + i), total += value;
    }
    if (i == size) continue;
    Vec parts[kLanes];
    for (std::size_t lane = 0; lane < kLanes; ++lane)
      parts[lane] = i + lane < size ? one(i + lane, at.side[i + lane]) : Vec(0);
    const Vec value = xsimd::haddp(parts);
    store_some(value, size - i, out + start + i), total += value;
  }
  return !xsimd::any(xsimd::isnan(total));
}

}  // namespace

NONSTAT_KERNELS(TermKernels, range, combine, terms, values)

}  // namespace nonstat::core
