// Symmetric matrices over the coordinates of a fit. They are too small for a library to pay.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "fit/chart.hpp"

namespace nonstat::core {

using Matrix = std::array<Point, kCoordinates>;

inline double dot(const Point& a, const Point& b) {
  double sum = 0;
  for (int i = 0; i < kCoordinates; ++i) sum += a[i] * b[i];
  return sum;
}

inline Point times(const Matrix& matrix, const Point& vector) {
  Point product;
  for (int i = 0; i < kCoordinates; ++i) product[i] = dot(matrix[i], vector);
  return product;
}

// matrix += factor * v v'
inline void add_outer(Matrix& matrix, const Point& v, double factor) {
  for (int i = 0; i < kCoordinates; ++i) {
    for (int j = 0; j < kCoordinates; ++j) matrix[i][j] += factor * v[i] * v[j];
  }
}

// Solves a x = b in the leading size x size part, by elimination. There is no result unless every
// pivot exceeds `least`, which for a positive bound means that a is positive definite.
inline std::optional<Point> solve_definite(Matrix a, Point b, int size, double least) {
  for (int k = 0; k < size; ++k) {
    if (!(a[k][k] > least)) return std::nullopt;
    a[k][k] = 1 / a[k][k];
    for (int i = k + 1; i < size; ++i) {
      const double factor = a[k][i] * a[k][k];
      for (int j = i; j < size; ++j) a[i][j] -= factor * a[k][j];
      b[i] -= factor * b[k];
    }
  }
  for (int k = size - 1; k >= 0; --k) {
    for (int j = k + 1; j < size; ++j) b[k] -= a[k][j] * b[j];
    b[k] *= a[k][k];
  }
  return b;
}

// Of the leading size x size part of a matrix, by Jacobi's rotations.
struct Eigensystem {
  Point values{};
  Matrix vectors{};  // in rows

  Eigensystem(Matrix a, int size) {
    for (int i = 0; i < size; ++i) vectors[i][i] = 1;
    constexpr int kMaxSweeps = 30;  // a cap; it converges quadratically, in about four
    for (int sweep = 0, turns = 1; turns > 0 && sweep < kMaxSweeps; ++sweep) {
      turns = 0;
      for (int p = 0; p < size; ++p) {
        for (int q = p + 1; q < size; ++q) {
          if (!(std::abs(a[p][q]) > kEps * std::min(std::abs(a[p][p]), std::abs(a[q][q]))))
            continue;
          rotate(a, size, p, q);
          ++turns;
        }
      }
    }
    for (int i = 0; i < size; ++i) values[i] = a[i][i];
  }

 private:
  void rotate(Matrix& a, int size, int p, int q) {
    const double cotangent = (a[q][q] - a[p][p]) / (2 * a[p][q]);  // of twice the angle
    const double t = std::copysign(1.0, cotangent) /
                     (std::abs(cotangent) + std::sqrt(1 + cotangent * cotangent));
    const double c = 1 / std::sqrt(1 + t * t), s = t * c;
    const auto turn = [&](double& x, double& y) {
      const double first = c * x - s * y;
      y = s * x + c * y;
      x = first;
    };
    a[p][p] -= t * a[p][q];
    a[q][q] += t * a[p][q];
    a[p][q] = a[q][p] = 0;
    for (int k = 0; k < size; ++k) {
      turn(vectors[p][k], vectors[q][k]);
      if (k == p || k == q) continue;
      turn(a[p][k], a[q][k]);
      a[k][p] = a[p][k];
      a[k][q] = a[q][k];
    }
  }
};

}  // namespace nonstat::core
