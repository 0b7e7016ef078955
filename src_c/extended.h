/* The type for extra precision. It is long double, which is itself a double on some platforms; the build option
 * `extended` makes it a double anywhere. So nothing may rely on its range, and on its bits only through its epsilon. */
#ifndef RH_EXTENDED_H
#define RH_EXTENDED_H

#include <float.h>
#include <math.h>

#ifdef RH_EXTENDED_IS_DOUBLE
typedef double rh_extended;
#define RH_EXTENDED(function) function
#define RH_EXTENDED_EPSILON DBL_EPSILON
#else
typedef long double rh_extended;
#define RH_EXTENDED(function) function##l
#define RH_EXTENDED_EPSILON LDBL_EPSILON
#endif

#endif
