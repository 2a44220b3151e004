// The methods of each function, in the order in which they are tried.
#include "special/quick.simd.hpp"

#include "special/quick/cascade.hpp"
#include "special/quick/hyp1f1.hpp"
#include "special/quick/hyp2f1.hpp"
#include "special/quick/hyp2f1_ends.hpp"
#include "special/quick/hyperu.hpp"
#include "special/quick/kv.hpp"

namespace nonstat::core {

// A vector takes as long as its slowest lane. So a series whose length varies widely is listed
// more than once, for its short sums first.
NONSTAT_KERNELS(
    SpecialKernels, cascade<kv::Function<1>, kv::Debye<false>, kv::Temme, kv::Trapezoid<false>>,
    cascade<hyperu::Function, hyperu::Asymptotic, hyperu::Trapezoid>,
    cascade<hyp2f1::Function, hyp2f1::Gauss, hyp2f1::Connection, hyp2f1::Logarithmic,
            hyp2f1::Conformal<0, 80>, hyp2f1::Conformal<80, 200>, hyp2f1::Conformal<200, 640>>,
    cascade<hyp1f1::Function, hyp1f1::Asymptotic, hyp1f1::Series<0, 8>, hyp1f1::Series<8, 40>,
            hyp1f1::Series<40, 700>, hyp1f1::WideSeries>,
    cascade<kv::Function<2>, kv::Debye<true>, kv::Trapezoid<true>>)

}  // namespace nonstat::core
