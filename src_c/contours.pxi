# The searches that place the polygon and the lens at one end. _riemann_hilbert/contours.py makes segments of them.
# Each asks for phi at a whole row of points eta at once, through `phi_at`.
from libc.math cimport INFINITY, M_PI, ceil, exp2, fabs, log, pow, sin, sqrt

cdef double SAME = 1e-9  # a relative difference that is rounding
cdef double LONGEST_RATIO = 3.2  # of a segment's distances from the end, to stay clear of the singularity of N there

# The polygon.
cdef double PHI_ON_POLYGON = 1.5  # P is exp(phi / 2), so the polygon must be small to be well conditioned
cdef enum:
    RADII = 41  # are tried, up to the largest; a regular edge takes about a fifth of that
    LARGER_RADII = 13  # of those are tried first: down to an eighth
    RADII_PER_OCTAVE = 4
    LENS_ANGLES = 42  # are tried, from pi down
    STEPS_IN_PI = 126  # so those include 6 pi / 7 and 2 pi / 3

# The lens.
cdef double ANGLE_RATIO = 0.06  # near the end, each theta is so much beyond the last, until that is the even spacing
cdef double HIGHEST = 3  # times the height that the rate alone would need
cdef double DEEP_ENOUGH = 4  # below the truncation; going on down would only lengthen the lens
cdef double LARGEST_RISE = 0.5, HIGHEST_PHI = 1  # of Re phi on a chord, above its ends and at all: G must not grow
cdef double LONGEST_CHORD = 1
cdef enum:
    HEIGHTS = 12  # are tried above each theta, evenly up to the highest
    LOWER_HEIGHTS = 4  # of those, which is HEIGHTS / HIGHEST: they reach the height that the rate would need
    CHORD_STEPS = 16


cdef inline double modulus(double complex z) noexcept nogil:
    return sqrt(z.real * z.real + z.imag * z.imag)


cdef inline double complex u_at(double complex eta) noexcept nogil:
    cdef double complex half = csinh(0.5 * eta)
    return 2 * half * half


cpdef list runs_above(const double[:] values, double level):
    """The runs of values above the level, as slices, each widened by one."""
    cdef Py_ssize_t i, start = 0, stop = -1, count = values.shape[0]
    runs = []
    for i in range(count):
        if not values[i] > level:
            continue
        if stop < i:  # the last run, once widened, does not touch this one
            runs += [slice(start, stop)] if stop > 0 else []
            start = max(i - 1, 0)
        stop = min(i + 2, count)
    return runs + ([slice(start, stop)] if stop > 0 else [])


cpdef list graded(double near, double far):
    """Distances from `near` to `far` in geometric progression, as few as LONGEST_RATIO allows."""
    if not 0 < far / near < INFINITY:
        raise ValueError("expected two positive distances")
    cdef Py_ssize_t i, count = max(1, int(ceil(log(far / near) / log(LONGEST_RATIO))))
    return [near * pow(far / near, <double> i / count) for i in range(count + 1)]


def polygon_radius(phi, double largest):
    """The last radius tried before |phi| exceeds PHI_ON_POLYGON at one of u = r, ir and -r.

    The maximum of |phi| on a circle grows with the radius, so the smaller radii are tried only if need be.
    """
    cdef double complex[3] directions = [1, 1j, -1]
    cdef double complex[:, ::1] at
    cdef const double complex[:, ::1] values
    cdef Py_ssize_t i, count
    for count in (LARGER_RADII, RADII):
        at = eta = np.empty((1, 3 * count), complex)
        for i in range(3 * count):
            at[0, i] = eta_at(radius_below(largest, count - 1 - i // 3) * directions[i % 3])
        values, i = phi_at(phi, eta), 0
        while i < 3 * count and not modulus(values[0, i]) > PHI_ON_POLYGON:
            i += 1
        if i >= 3:
            return radius_below(largest, count - i // 3)
    return radius_below(largest, RADII - 1)


cdef inline double radius_below(double largest, Py_ssize_t steps) noexcept nogil:
    return largest * exp2(-<double> steps / RADII_PER_OCTAVE)


def lens_angle(phi, double radius):
    """The arg u of the first minimum of Re phi on this circle, coming from the support: its steepest descent."""
    eta = np.empty((1, LENS_ANGLES), complex)
    cdef double complex[:, ::1] at = eta
    cdef double[LENS_ANGLES] angles
    cdef Py_ssize_t i
    for i in range(LENS_ANGLES):
        angles[i] = M_PI * (1 - <double> (i + 1) / STEPS_IN_PI)
        at[0, i] = eta_at(radius * cexp(1j * angles[i]))
    cdef const double complex[:, ::1] values = phi_at(phi, eta)
    for i in range(LENS_ANGLES - 1):
        if values[0, i + 1].real > values[0, i].real:
            return angles[i]
    return angles[LENS_ANGLES - 1]


cdef double[::1] angles_from(double first, double spacing):
    """theta up to pi / 2: geometrically at first, and then evenly."""
    if not (1e-300 < first < M_PI / 2 and 1e-9 < spacing < ANGLE_RATIO * M_PI / 2):
        raise ValueError("expected a first angle below pi / 2, and a spacing that is reached before that")
    cdef double ratio = 1 + ANGLE_RATIO
    cdef Py_ssize_t i, steps = max(0, int(ceil(log(spacing / ANGLE_RATIO / first) / log(ratio))) - 1)
    cdef double turn = first * pow(ratio, steps)
    cdef Py_ssize_t even = int((M_PI / 2 - turn) / spacing) + 1
    cdef double[::1] theta = np.empty(steps + 1 + even)
    for i in range(theta.shape[0]):
        theta[i] = first * pow(ratio, i) if i <= steps else turn + (M_PI / 2 - turn) / even * (i - steps)
    return theta


cdef settle_in_valley(phi, double complex[::1] path, double deep_enough):
    """Lower each point to the first of HEIGHTS even steps up to it at which Re phi turns, or is deep enough.

    Most stop early, so the lower steps are tried first, and the others only for the points that remain.
    """
    cdef Py_ssize_t[::1] remaining = np.arange(path.shape[0], dtype=np.intp)
    cdef double[::1] last = np.empty(path.shape[0])  # Re phi at the step before
    cdef double complex[:, ::1] at
    cdef const double complex[:, ::1] values
    cdef Py_ssize_t i, k, step, first, steps, kept, count = path.shape[0]
    cdef double depth
    for first, steps in ((1, LOWER_HEIGHTS), (1 + LOWER_HEIGHTS, HEIGHTS - LOWER_HEIGHTS)):
        at = eta = np.empty((1, count * steps), complex)
        for k in range(count):
            for step in range(steps):
                at[0, k * steps + step] = at_step(path[remaining[k]], first + step)
        values, kept = phi_at(phi, eta), 0
        for k in range(count):
            i = remaining[k]
            for step in range(first, first + steps):
                depth = values[0, k * steps + step - first].real
                if step > 1 and not depth < last[i]:
                    path[i] = at_step(path[i], step - 1)
                    break
                if depth < deep_enough:
                    path[i] = at_step(path[i], step)
                    break
                last[i] = depth
            else:
                remaining[kept], kept = i, kept + 1
        count = kept
        if count == 0:
            break


cdef inline double complex at_step(double complex highest, Py_ssize_t step) noexcept nogil:
    return highest.real * (<double> step / HEIGHTS) + 1j * highest.imag


def lens_path(phi, rate, double complex vertex, double spacing, double ceiling, double depth, double truncation):
    """Points eta from the polygon's vertex to the middle, along the valley of Re phi nearest to the support.

    Above each theta, Re phi falls from 0. The path stops where it turns, where it is negligible, at the ceiling, or at
    the straight continuation of the lens angle, which near the end is its steepest descent. `rate(u[1, point])` is
    the initial slope of Re phi, which if kept would reach -`depth` at the height depth / |rate|.
    """
    cdef double complex start = eta_at(vertex)
    cdef const double[::1] theta = angles_from(start.imag, spacing)
    cdef Py_ssize_t i, count = theta.shape[0]
    on_support = np.empty((1, count))
    cdef double[:, ::1] u = on_support
    for i in range(count):
        u[0, i] = -2 * sin(theta[i] / 2) ** 2
    cdef const double[:, :] slope = rate(on_support)
    if slope.shape[0] != 1 or slope.shape[1] != count:
        raise ValueError("expected the rate at each point")
    result = np.empty(count, complex)
    cdef double complex[::1] path = result
    for i in range(count):
        path[i] = min(theta[i] * start.real / start.imag, ceiling, HIGHEST * depth / fabs(slope[0, i])) + 1j * theta[i]
    settle_in_valley(phi, path, -truncation - DEEP_ENOUGH)
    # The highest curve under this one whose slope is at most 1, so that a chord can follow it.
    for i in range(1, count):
        path[i] = min(path[i].real, path[i - 1].real + (theta[i] - theta[i - 1])) + 1j * theta[i]
    for i in range(count - 2, 0, -1):
        path[i] = min(path[i].real, path[i + 1].real + (theta[i + 1] - theta[i])) + 1j * theta[i]
    path[0] = start
    return result


cdef bint stays_in_valley(phi, double complex first, double complex last) except -1:
    """Whether Re phi does not rise much on the chord between these u."""
    eta = np.empty((1, CHORD_STEPS + 1), complex)
    cdef double complex[:, ::1] at = eta
    cdef Py_ssize_t i
    for i in range(CHORD_STEPS + 1):
        at[0, i] = eta_at(first + (last - first) * (<double> i / CHORD_STEPS))
    cdef const double complex[:, ::1] values = phi_at(phi, eta)
    cdef double limit = max(values[0, 0].real, values[0, CHORD_STEPS].real) + LARGEST_RISE
    for i in range(CHORD_STEPS + 1):
        if not (values[0, i].real <= limit and values[0, i].real < HIGHEST_PHI):
            return False
    return True


cdef list chords_of_run(phi, const double complex[::1] path, double complex vertex):
    """Few chords in u for a run of the path, each of which stays in the valley. They run left to right."""
    cdef Py_ssize_t half = path.shape[0] // 2
    if half == 0:
        raise ValueError("a run needs two points")
    cdef double complex first = u_at(path[0]), last = u_at(path[path.shape[0] - 1])
    if modulus(first - vertex) < SAME * modulus(vertex):
        first = vertex
    cdef double near = modulus(first), length = modulus(last - first), distance
    if path.shape[0] > 2 and not (length < LONGEST_CHORD and stays_in_valley(phi, first, last)):
        return chords_of_run(phi, path[:half + 1], vertex) + chords_of_run(phi, path[half:], vertex)
    _, *between, _ = graded(near, near + length)
    inner = [first + (last - first) * ((distance - near) / length) for distance in between]
    return list(zip([*inner, last], [first, *inner]))


def lens_chords(phi, const double complex[::1] path, double meeting, double complex vertex, double truncation):
    """The chords along which Re phi > -truncation, and whether that is one run which stops short of the middle.

    First the path is lowered, at a slope of 1, so that it ends at the height `meeting`, as the other end's does.
    """
    eta = np.empty((1, path.shape[0]), complex)
    cdef double complex[:, ::1] lowered = eta
    cdef double[::1] depth = np.empty(path.shape[0])
    cdef Py_ssize_t i, start, stop = path.shape[0]
    for i in range(path.shape[0]):
        lowered[0, i] = min(path[i].real, meeting + M_PI / 2 - path[i].imag if i else INFINITY) + 1j * path[i].imag
    cdef const double complex[:, ::1] values = phi_at(phi, eta)
    for i in range(path.shape[0]):
        depth[i] = values[0, i].real
    runs, chords = runs_above(depth, -truncation), []
    for run in runs:
        start, stop = run.start, run.stop
        chords += chords_of_run(phi, lowered[0, start:stop], vertex)
    return chords, len(runs) == 1 and stop < path.shape[0]
