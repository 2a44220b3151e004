// Constants.
#pragma once

#include <limits>

namespace nonstat::core {

inline constexpr double kInf = std::numeric_limits<double>::infinity();
inline constexpr double kNaN = std::numeric_limits<double>::quiet_NaN();
inline constexpr double kEps = std::numeric_limits<double>::epsilon();
inline constexpr double kLeastNormal = std::numeric_limits<double>::min();
inline constexpr double kPi = 3.14159265358979323846;
inline constexpr double kLog2 = 0.69314718055994530942;
inline constexpr double kLog2Pi = 1.83787706640934548356;

}  // namespace nonstat::core
