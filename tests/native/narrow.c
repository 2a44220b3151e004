/* Under -mlong-double-64 the C library's functions of a long double would still expect 80 bits.
 * These stand in for them. It is linked with hidden visibility, so no other code meets them. */
#define UNARY(name)    \
  double name(double); \
  double name##l(double x) { return name(x); }
#define BINARY(name, Second)   \
  double name(double, Second); \
  double name##l(double x, Second y) { return name(x, y); }

UNARY(acos);
UNARY(cos);
UNARY(sin);
UNARY(exp);
UNARY(expm1);
UNARY(log);
UNARY(log1p);
UNARY(sqrt);
UNARY(floor);
UNARY(ceil);
UNARY(round);
UNARY(trunc);
UNARY(fabs);
BINARY(pow, double);
BINARY(fmod, double);
BINARY(ldexp, int);
BINARY(frexp, int*);
