// The methods of each function, in the order in which they are tried.
#include "special/quick.simd.hpp"

#include "special/quick/any_sign.hpp"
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
    SpecialKernels,
    kernel_of<Cascade<kv::Function<1>, kv::Debye<false>, kv::Temme, kv::Trapezoid<false>>>,
    kernel_of<Cascade<hyperu::Function, hyperu::Asymptotic, hyperu::Trapezoid>,
              Cascade<hyperu::AnySign, hyperu::Recurrence>>,
    kernel_of<
        Cascade<hyp2f1::Function, hyp2f1::Gauss, hyp2f1::Connection<false>,
                hyp2f1::Logarithmic<false>, hyp2f1::Conformal<0, 80>, hyp2f1::Conformal<80, 200>,
                hyp2f1::Conformal<200, 640>>,
        Cascade<hyp2f1::AnySign, hyp2f1::Polynomial, hyp2f1::AtOne,
                hyp2f1::Regular<hyp2f1::Series<0, 30>>, hyp2f1::Regular<hyp2f1::Series<30, 60>>,
                hyp2f1::Regular<hyp2f1::Connection<true>>,
                hyp2f1::Regular<hyp2f1::Logarithmic<true>>, hyp2f1::Regular<hyp2f1::Series<60, 80>>,
                hyp2f1::Regular<hyp2f1::Series<80, 98>>,
                hyp2f1::Regular<hyp2f1::Series<0, 98, true>>>>,
    kernel_of<Cascade<hyp1f1::Function, hyp1f1::Asymptotic, hyp1f1::Series<0, 8>,
                      hyp1f1::Series<8, 40>, hyp1f1::Series<40, 700>, hyp1f1::WideSeries>,
              Cascade<hyp1f1::Polynomial, hyp1f1::Polynomial>>,
    kernel_of<Cascade<kv::Function<2>, kv::Debye<true>, kv::Trapezoid<true>>>)

}  // namespace nonstat::core
