# What piece/piece.h declares and documents.
cdef extern from "piece/piece.h" nogil:
    """
    #define RH_NAME(name) #name " "
    #define RH_REFUSAL_NAMES RH_REFUSALS(RH_NAME)
    """
    const char *RH_REFUSAL_NAMES
    enum:
        RH_MOST_SPOTS
        RH_MOST_NODES
        RH_STOP_by_host
        RH_STOP_no_memory

    ctypedef bint bool

    ctypedef struct rh_step

    ctypedef struct rh_program:
        size_t count, result
        const rh_step *steps
        const extended *constants

    ctypedef struct rh_list:
        size_t count
        const double *items

    ctypedef struct rh_points:
        size_t count, group
        const double *origins
        const extended *offsets

    ctypedef struct rh_piece:
        double support[2]
        double exponents[2]
        rh_list breakpoints, centres, landmarks
        rh_program program
        Py_ssize_t sign
        bool is_native, is_formula, is_opaque, resolves_offsets, hides_nothing, is_whole_law, may_hide_wells
        bool is_polygon
        bool is_even, has_unit_mass

    ctypedef struct rh_host:
        int (*sample)(void *, size_t, const double *, double *) noexcept nogil
        int (*potential)(void *, rh_points, extended *) noexcept nogil
        int (*noise)(void *, rh_points, double *) noexcept nogil
        int (*spectrum)(void *, size_t, const double *, const double *, size_t, size_t, double *, extended *,
                        double *) noexcept nogil
        int (*count_workers)(void *, int *) noexcept nogil
        int (*poll)(void *, double) noexcept nogil

    ctypedef int rh_eigensolver(size_t, const double *, const double *, size_t, size_t, double *, double *,
                                double *) noexcept nogil

    ctypedef struct rh_well:
        double place, width

    ctypedef struct rh_samples:
        size_t count
        double *x
        double *values
        double limits[2]
        bool goes_on[2]

    ctypedef struct rh_survey:
        rh_samples samples
        double scale, centre, level, lowest, tail_power

    ctypedef struct rh_level_set:
        double left, right, log_length, level

    ctypedef struct rh_witnesses:
        size_t count
        double *x
        double *values
        double *gaps
        double ceiling, unseen

    ctypedef struct rh_panel:
        extended *offsets
        extended *potential
        double *lengths

    ctypedef struct rh_panels:
        size_t count
        rh_panel *items

    ctypedef struct rh_rows:
        size_t n
        double *a
        double *b
        double centre, error
        extended log_mass

    ctypedef struct rh_found_rows:
        rh_rows rows, other
        void *attempt
        bool have_grid, is_explained
        double noisy_anchor
        extended noisy_offset

    ctypedef struct rh_nodes:
        double *origins
        double error
        extended *offsets
        extended *log_weights
        extended *potential

    ctypedef struct rh_arena:
        pass

    ctypedef struct rh_job:
        rh_piece piece
        const rh_host *host
        void *context
        const rh_survey *survey
        double target, limit
        int refusal
        extended details[3]
        rh_arena passing

    void rh_start_piece_tables(rh_eigensolver *)
    void rh_end_job(rh_job *)
    void rh_reset_job(rh_job *)
    void rh_roll_back(rh_arena *, rh_arena)

    rh_list rh_ladder(bool)
    rh_survey *rh_copy_survey(const rh_survey *)
    void rh_window(const rh_survey *, double, double *)
    rh_level_set rh_best_level_set(const rh_survey *, double)
    double rh_ceiling(const rh_survey *, double)
    bool rh_has_one_peak(const rh_survey *)
    bool rh_ends_abruptly(const rh_survey *, int)
    bool rh_has_moments(double, double)
    double rh_simplest(double, double)
    double rh_rounding_of_logs(const rh_survey *, double, double)
    double rh_error_of_crowding(double, double)
    bool rh_is_rough(const rh_panel *, double)
    void rh_cut_panel(const rh_panel *, size_t, const double *, rh_panel *)
    size_t rh_find_spots(const rh_job *, const rh_found_rows *, rh_well *, double *)

    int rh_attempt_job(rh_job *, void (*)(rh_job *, void *) noexcept nogil, void *)
    const rh_survey *rh_find_survey(rh_job *)
    rh_list rh_finest_points(rh_job *)
    rh_witnesses rh_find_witnesses(rh_job *, double)
    void rh_total_potential(rh_job *, rh_points, extended *)
    void rh_measured_exponents(rh_job *, size_t, const double *, const double *, double *)
    void rh_apparent_exponents(rh_job *, size_t, const double *, const double *, double *)
    void rh_exponents_at(rh_job *, size_t, const double *, const double *, bool, double *)
    const double *rh_legendre_nodes(rh_job *, int)
    rh_panels rh_first_panels(rh_job *, const double *, size_t, bool)
    rh_panels rh_resolved_grid(rh_job *, const rh_witnesses *, double, rh_panels, int)
    double *rh_known_noise(rh_job *, rh_panels, int)
    rh_found_rows rh_find_rows(rh_job *, size_t)
    void rh_check_rows(rh_job *, rh_found_rows *)
    const double *rh_edge_rows(rh_job *, const rh_found_rows *, double)
    rh_rows rh_rows_of_masses(rh_job *, size_t, const double *, const double *, const extended *, size_t)
    void rh_find_nodes(rh_job *, const rh_found_rows *, rh_nodes *)
    void rh_potential_at_nodes(rh_job *, rh_points, extended *)
    double rh_error_on_slopes(rh_job *, rh_points, const double *)
