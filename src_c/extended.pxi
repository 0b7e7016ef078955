# The type for extra precision. It is long double, which is itself a double on some platforms; the build option
# `extended` makes it a double anywhere. So nothing may rely on its range, and its bits only with EXTENDED_EPS.
cdef extern from * nogil:
    """
    #include <math.h>
    #ifdef RH_EXTENDED_IS_DOUBLE
    typedef double rh_extended;
    #define RH_EXTENDED(function) function
    #else
    typedef long double rh_extended;
    #define RH_EXTENDED(function) function##l
    #endif
    """
    ctypedef long double extended "rh_extended"

    extended extended_acos "RH_EXTENDED(acos)" (extended)
    extended extended_cos "RH_EXTENDED(cos)" (extended)
    extended extended_exp "RH_EXTENDED(exp)" (extended)
    extended extended_log "RH_EXTENDED(log)" (extended)
    extended extended_sin "RH_EXTENDED(sin)" (extended)
    extended extended_sqrt "RH_EXTENDED(sqrt)" (extended)
