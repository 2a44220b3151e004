#include "lattice/fluctuation_derivatives.hpp"

#include <algorithm>
#include <cmath>
#include <unordered_map>

#include "model/fluctuation.hpp"
#include "model/parameters.hpp"

namespace nonstat::core {
namespace {

// A contour takes about 10 kB, and a fit uses 100 to 300 of them in each band that it visits.
constexpr std::size_t kMostContours = 1500;

}  // namespace

struct FluctuationDerivatives::Band {
  Fluctuation law;
  std::unordered_map<double, Contour> contours;  // by y
};

FluctuationDerivatives::FluctuationDerivatives(double N, const std::vector<double>& eigenvalues) {
  auto& spectrum = kept_->spectrum;
  auto& bands = kept_->bands;
  check_spectrum(N, eigenvalues);
  if (spectrum != eigenvalues) {
    bands.clear();
    spectrum = eigenvalues;
  }
  const double own = std::min(N, std::max(std::ldexp(1.0, std::ilogb(N)), least_N(eigenvalues)));
  ratio_ = N / own;
  std::size_t kept = 0;
  for (const auto& [key, band] : bands) kept += 1 + band->contours.size();
  while (kept > kMostContours) {  // the farthest bands go first
    const bool lowest = own / bands.begin()->first > bands.rbegin()->first / own;
    const auto farthest = lowest ? bands.begin() : std::prev(bands.end());
    kept -= 1 + farthest->second->contours.size();
    bands.erase(farthest);
  }
  auto found = bands.find(own);
  if (found == bands.end()) found = bands.emplace(own, new Band{{own, eigenvalues}, {}}).first;
  band_ = found->second;
}

double FluctuationDerivatives::shape() const { return ratio_ * band_->law.shape(); }

double FluctuationDerivatives::pure_power_below() const { return band_->law.pure_power_below(); }

Derivatives FluctuationDerivatives::at(double y) const {
  if (band_->contours.size() < kMostContours || band_->contours.count(y)) {
    return band_->law.log_density_derivatives(y, ratio_, band_->contours[y]);
  }
  Contour passing{};
  return band_->law.log_density_derivatives(y, ratio_, passing);
}

}  // namespace nonstat::core
