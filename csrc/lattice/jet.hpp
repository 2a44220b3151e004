// A jet is a function's value at a point, with its first and second derivatives.
#pragma once

#include <array>
#include <cmath>
#include <cstddef>
#include <vector>

#include "lattice/lattice.simd.hpp"
#include "special/gamma.hpp"

namespace nonstat::core {

// Where a derivative stands in a jet.
constexpr int first_in(int i) { return 1 + i; }
constexpr int second_in(int i, int j) {
  return i > j ? second_in(j, i) : 1 + kJetVariables + j * (j + 1) / 2 + i;
}

// The rows that hold the derivatives up to an order.
constexpr int rows_up_to(int order) { return order == 2 ? kJetSize : 1 + order * kJetVariables; }

// The variables of the generator's jets.
enum JetVariable { kNu, kEta, kKappa, kU };

// A jet's row once eta and kappa have changed places.
inline constexpr std::array<int, kJetSize> kSwappedRow = [] {
  constexpr int kSwapped[] = {kNu, kKappa, kEta, kU};
  std::array<int, kJetSize> rows{};
  for (int j = 0; j < kJetVariables; ++j) {
    rows[first_in(j)] = first_in(kSwapped[j]);
    for (int i = 0; i <= j; ++i) rows[second_in(i, j)] = second_in(kSwapped[i], kSwapped[j]);
  }
  return rows;
}();

struct Jet : std::array<double, kJetSize> {
  double value() const { return front(); }
  double first(int i) const { return (*this)[first_in(i)]; }
  double second(int i, int j) const { return (*this)[second_in(i, j)]; }

  void add(const Jet& other, double factor = 1) {
    for (int row = 0; row < kJetSize; ++row) (*this)[row] += factor * other[row];
  }

  // Adds a function of variable i alone.
  void add(int i, const Derivatives& f, double factor = 1) {
    front() += factor * f.value;
    (*this)[first_in(i)] += factor * f.first;
    (*this)[second_in(i, i)] += factor * f.second;
  }

  // f(this), from f and its derivatives at value().
  Jet apply(const Derivatives& f) const {
    Jet result;
    result.front() = f.value;
    for (int j = 0; j < kJetVariables; ++j) {
      result[first_in(j)] = f.first * first(j);
      for (int i = 0; i <= j; ++i) {
        result[second_in(i, j)] = f.first * second(i, j) + f.second * first(i) * first(j);
      }
    }
    return result;
  }
};

// A sum of terms that are known by their logarithms, none of them far above `reference`.
class LogSum {
 public:
  explicit LogSum(double reference) : reference_(reference) {}

  void add(const Jet& log_term, double weight) {
    const double term = weight * std::exp(log_term.value() - reference_);
    if (term != 0) sum_.add(log_term.apply({term, term, term}));
  }

  // In units of e^reference.
  double value() const { return sum_.value(); }

  Jet log() const {
    const double inverse = 1 / sum_.value();
    return sum_.apply({reference_ + std::log(sum_.value()), inverse, -inverse * inverse});
  }

 private:
  double reference_;
  Jet sum_{};
};

// The same rows from a later point on, with eta and kappa swapped or not.
inline FactorRows rows_from(const FactorRows& rows, std::size_t point, bool swapped = false) {
  FactorRows later{};
  for (int r = 0; r < kJetSize; ++r) {
    if (rows.row[r]) later.row[swapped ? kSwappedRow[r] : r] = rows.row[r] + point;
  }
  return later;
}

// The jets of many points, with a row for each derivative.
class JetRows {
 public:
  // It may hold only the first rows of each jet.
  explicit JetRows(std::size_t size = 0, int rows = kJetSize) : rows_(rows) { resize(size); }
  void resize(std::size_t size) { numbers_.resize((stride_ = size + kPadding) * rows_); }
  int rows() const { return rows_; }
  double* row(int row) { return numbers_.data() + row * stride_; }
  const double* row(int row) const { return numbers_.data() + row * stride_; }

  Jet get(std::size_t point) const {
    Jet jet{};
    for (int r = 0; r < rows_; ++r) jet[r] = row(r)[point];
    return jet;
  }
  void set(std::size_t point, const Jet& jet) {
    for (int r = 0; r < rows_; ++r) row(r)[point] = jet[r];
  }
  FactorRows from(std::size_t point) {
    FactorRows all{};
    for (int r = 0; r < rows_; ++r) all.row[r] = row(r) + point;
    return all;
  }

 private:
  int rows_;
  std::size_t stride_ = 0;
  std::vector<double> numbers_;
};

}  // namespace nonstat::core
