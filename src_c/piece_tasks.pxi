# The calls that may leave by longjmp. These frames are skipped then, so they hold no Python object.
cdef enum Kind:
    SURVEY, FINEST_POINTS, WITNESSES, MEASURED_EXPONENTS, APPARENT_EXPONENTS, EXPONENTS, LEGENDRE_NODES, FIRST_PANELS
    GRID, ROWS, CHECK, EDGE_ROWS, ROWS_OF_MASSES, NODES, POTENTIAL_AT_NODES, ERROR_ON_SLOPES, MEMBER

# The arguments and results of all kinds; `perform` shows which each uses.
cdef struct Task:
    Kind kind
    size_t n
    double number
    double window[2]
    const double *first
    const double *second
    double *doubles
    extended *precise
    bint wants_nodes
    rh_points points
    rh_list list
    rh_panels panels
    rh_witnesses witnesses
    rh_found_rows found
    rh_nodes nodes


cdef void perform(rh_job *job, void *arguments) noexcept nogil:
    cdef Task *task = <Task *> arguments
    if task.kind == SURVEY:
        job.survey = rh_find_survey(job)
    elif task.kind == FINEST_POINTS:
        task.list = rh_finest_points(job)
    elif task.kind == WITNESSES:
        task.witnesses = rh_find_witnesses(job, task.number)
    elif task.kind == MEASURED_EXPONENTS:
        rh_measured_exponents(job, task.n, task.first, task.second, task.doubles)
    elif task.kind == APPARENT_EXPONENTS:
        rh_apparent_exponents(job, task.n, task.first, task.second, task.doubles)
    elif task.kind == EXPONENTS:
        rh_exponents_at(job, task.n, task.first, task.second, True, task.doubles)
    elif task.kind == LEGENDRE_NODES:
        task.first = rh_legendre_nodes(job, task.n)
    elif task.kind == FIRST_PANELS:
        task.panels = rh_first_panels(job, task.window, task.n, False)
    elif task.kind == GRID:
        task.panels = rh_resolved_grid(job, &task.witnesses, job.target, task.panels, task.n)
        task.doubles = rh_known_noise(job, task.panels, task.n)
    elif task.kind == ROWS:
        task.found = rh_find_rows(job, task.n)
    elif task.kind == CHECK:
        rh_check_rows(job, &task.found)
    elif task.kind == EDGE_ROWS:
        task.first = rh_edge_rows(job, &task.found, task.number)
    elif task.kind == ROWS_OF_MASSES:
        task.found.rows = rh_rows_of_masses(job, task.points.count, task.first, task.second, task.precise, task.n)
    elif task.kind == NODES:
        rh_find_nodes(job, &task.found, &task.nodes)
    elif task.kind == POTENTIAL_AT_NODES:
        rh_potential_at_nodes(job, task.points, task.precise)
    elif task.kind == ERROR_ON_SLOPES:
        task.number = rh_error_on_slopes(job, task.points, task.first)
    else:
        solve_member(job, task)


cdef void solve_member(rh_job *job, Task *task) noexcept nogil:
    """The whole path for one member of a batch. `number` is an end whose edge rows are wanted, or NaN."""
    job.survey = rh_find_survey(job)
    task.found = rh_find_rows(job, task.n)
    rh_check_rows(job, &task.found)
    if task.wants_nodes:
        rh_find_nodes(job, &task.found, &task.nodes)
    task.first = rh_edge_rows(job, &task.found, task.number) if task.number == task.number else NULL
    rh_potential_at_nodes(job, task.points, task.precise)
