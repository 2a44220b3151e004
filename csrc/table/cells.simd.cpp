#include "table/cells.simd.hpp"

#include "simd/powers.hpp"
#include "simd/transpose.hpp"

namespace nonstat::core {
namespace {

// xsimd takes the lanes one by one for this.
NONSTAT_INLINE Bits bit_at(Bits place) {
#if defined(__AVX512DQ__)
  return _mm512_sllv_epi64(Bits(1), place);
#elif defined(__AVX2__)
  return _mm256_sllv_epi64(Bits(1), place);
#else
  return Bits(1) << place;
#endif
}

void survey(const double* x, double loc, std::size_t n, Spread& spread) {
  Vec least(spread.least), most(spread.most);
  Bits octaves(spread.octaves);
  Mask usual(true);
  for (std::size_t i = 0; i < n; i += kLanes) {
    const Vec size = xsimd::abs(load_up_to(x + i, n - i) - loc);
    const Mask normal = is_normal(size);
    least = xsimd::min(least, xsimd::select(normal, size, Vec(builtin::kInf)));
    most = xsimd::max(most, xsimd::select(normal, size, Vec(0)));
    octaves |= bit_at(((bits_of(size) >> 52) + Bits(1)) & Bits(63));  // the bias is -1 modulo 64
    usual = usual & normal;
  }
  spread.least = xsimd::reduce_min(least), spread.most = xsimd::reduce_max(most);
  spread.others |= !xsimd::all(usual);
  alignas(64) std::uint64_t lanes[kLanes];
  octaves.store_aligned(lanes);
  for (const std::uint64_t lane : lanes) spread.octaves |= lane;
}

std::size_t unusual(const double* x, double loc, std::size_t n, std::uint16_t* places) {
  std::size_t count = 0;
  for (std::size_t i = 0; i < n; i += kLanes) {
    for (auto odd = (~is_normal(load_up_to(x + i, n - i) - loc)).mask(); odd; odd &= odd - 1) {
      if (const std::size_t place = i + builtin::lowest_bit(odd); place < n)
        places[count++] = place;
    }
  }
  return count;
}

// The cell of a distance of either sign, and the coordinate in it.
template <int kBits>
NONSTAT_INLINE Bits cell_of(const Cells& cells, Vec distance) {
  return xsimd::min(((bits_of(distance) << 1) >> (53 - kBits)) - Bits(cells.first),
                    Bits(cells.count));
}

NONSTAT_INLINE const double* at_offset(const Panel* panels, std::uint64_t bytes) {
  return reinterpret_cast<const double*>(reinterpret_cast<const char*>(panels) + bytes);
}

// In two passes over a strip, as for a table.
template <int kBits, int kPanels>
void values(const Cells& given, const Panel* series, const double* x, std::size_t n, double* out) {
  const Cells cells = given;
  alignas(64) double coordinates[kStrip];
  alignas(64) std::uint64_t offsets[kStrip];
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec distance = load_up_to(x + start + i, size - i) - cells.loc;
      static_assert(sizeof(Panel) == 1 << 6 && kPanels <= 2);
      (cell_of<kBits>(cells, distance) << (5 + kPanels)).store_aligned(offsets + i);
      coordinate_in_cell(distance, kBits).store_aligned(coordinates + i);
    }
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec u = Vec::load_aligned(coordinates + i), u2 = u * u, u4 = u2 * u2;
      Vec sum;
      NONSTAT_UNROLL(2)
      for (int panel = kPanels - 1; panel >= 0; --panel) {
        const double* rows[kLanes];
        NONSTAT_UNROLL(8)
        for (std::size_t lane = 0; lane < kLanes; ++lane)
          rows[lane] = at_offset(series + panel, offsets[i + lane]);
        Vec c[kPanelTerms];
        load_columns(rows, c);
        const Vec own =
            xsimd::fma(xsimd::fma(xsimd::fma(c[7], u, c[6]), u2, xsimd::fma(c[5], u, c[4])), u4,
                       xsimd::fma(xsimd::fma(c[3], u, c[2]), u2, xsimd::fma(c[1], u, c[0])));
        sum = panel == kPanels - 1 ? own : xsimd::fma(sum, u4 * u4, own);
      }
      store_up_to(sum, size - i, out + start + i);
    }
  }
}

template <int kBits, int kPanels, bool kWeighted, bool kValues>
void tally_of(const Cells cells, const double* x, const double* weights, std::size_t n, Panel* sums,
              const Panel* series, double* out) {
  PowerStrip<kPanels * kPanelTerms> strip;
  for (std::size_t start = 0; start < n; start += kStrip) {
    const std::size_t size = n - start < kStrip ? n - start : kStrip;
    for (std::size_t i = 0; i < size; i += kLanes) {
      const Vec distance = load_up_to(x + start + i, size - i) - cells.loc;
      const Bits side = (cell_of<kBits>(cells, distance) << 1) | (bits_of(distance) >> 63);
      strip.set(i, coordinate_in_cell(distance, kBits), side << (5 + kPanels));
    }
    Vec parts[kLanes];  // of each value, for a horizontal sum
    for (Vec& part : parts) part = Vec(0);
    strip.each(
        size,
        [&](std::size_t i, std::size_t lane, std::uint64_t offset) NONSTAT_INLINED {
          const auto powers = strip.add(i, kWeighted ? weights[start + i] : 1,
                                        const_cast<double*>(at_offset(sums, offset)));
          if constexpr (kValues) {
            const double* const c = at_offset(series, offset >> 7 << 6);
            parts[lane] = powers.of[0] * Vec::load_aligned(c);
            NONSTAT_UNROLL(4)
            for (std::size_t w = 1; w < kPanelTerms / kLanes; ++w)
              parts[lane] =
                  xsimd::fma(powers.of[w], Vec::load_aligned(c + w * kLanes), parts[lane]);
          }
        },
        [&](std::size_t i) NONSTAT_INLINED {
          if constexpr (kValues) store_up_to(xsimd::haddp(parts), size - i, out + start + i);
        });
  }
}

template <int kBits, int kPanels>
void tally(const Cells& cells, const double* x, const double* weights, std::size_t n, Panel* sums) {
  const auto own =
      weights ? tally_of<kBits, kPanels, true, false> : tally_of<kBits, kPanels, false, false>;
  own(cells, x, weights, n, sums, nullptr, nullptr);
}

void tally_and_values(const Cells& cells, const Panel* series, const double* x, std::size_t n,
                      Panel* sums, double* out) {
  tally_of<kShortCellBits, 1, false, true>(cells, x, nullptr, n, sums, series, out);
}

}  // namespace

NONSTAT_KERNELS(CellKernels, survey, unusual, values<kShortCellBits, 1>, values<kLongCellBits, 2>,
                tally<kShortCellBits, 1>, tally<kLongCellBits, 2>, tally_and_values)

}  // namespace nonstat::core
