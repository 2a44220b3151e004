// A fit to each column of a table alone, on all threads.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "fit/fingerprint.hpp"
#include "fit/fit.hpp"

namespace nonstat::core {

// The strides count values, and may be negative. NaN is a gap.
template <class T>
struct TableView {
  const T* values;
  std::size_t rows, columns;
  std::ptrdiff_t row_stride, column_stride;

  T at(std::size_t row, std::size_t column) const {
    return values[static_cast<std::ptrdiff_t>(row) * row_stride +
                  static_cast<std::ptrdiff_t>(column) * column_stride];
  }
  // Whether each row lies near the one before, as prices do. There must be no gaps.
  bool are_levels() const;
};

struct ColumnFit {
  Estimate estimate;
  double loc;
  Centre centre;
  std::uint64_t fingerprint;  // of the column's values
  std::string failure;        // the cause, if there is no fit
  bool inaccurate = false;    // whether that was an AccuracyError
  bool levels = false, one_sided = false;
  Damage damage{};
};

// What may differ between the columns. NaN, or a null array, leaves it to the fit.
struct ColumnOptions {
  const double *loc, *scale;
  bool fit_loc;
  TableView<double> weights{};  // null for none; they must have been checked
};

// The options must have been checked. A column that cannot be fitted does not stop the others.
template <class T>
std::vector<ColumnFit> fit_columns(const TableView<T>& table, const FitOptions& options,
                                   const ColumnOptions& each);

}  // namespace nonstat::core
