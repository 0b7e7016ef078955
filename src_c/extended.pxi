# The type for extra precision, which extended.h describes.
cdef extern from "extended.h" nogil:
    ctypedef long double extended "rh_extended"

    extended extended_acos "RH_EXTENDED(acos)" (extended)
    extended extended_cos "RH_EXTENDED(cos)" (extended)
    extended extended_exp "RH_EXTENDED(exp)" (extended)
    extended extended_log "RH_EXTENDED(log)" (extended)
    extended extended_sin "RH_EXTENDED(sin)" (extended)
    extended extended_sqrt "RH_EXTENDED(sqrt)" (extended)
