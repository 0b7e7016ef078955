# The jumps that the outer parametrix N and the trivial local parametrix P leave at the right end, with u = t - 1.
# These are N and P of Trogdon and Olver, section 3.2. The point u is above or on the real axis, and G is row-major.
from libc.math cimport atan2, log1p

cdef extern from "<complex.h>" nogil:
    double carg(double complex)
    double complex cexp(double complex)
    double complex csinh(double complex)
    double complex csqrt(double complex)


cdef inline double complex eta_at(double complex u) noexcept nogil:
    """The eta with cosh(eta) = 1 + u, from exp(eta) - 1 = u + sinh(eta), which keeps a small one's digits."""
    cdef double complex grown = u + csqrt(u) * csqrt(u + 2)
    return 0.5 * log1p(grown.real * (grown.real + 2) + grown.imag ** 2) + 1j * atan2(grown.imag, 1 + grown.real)


cdef const double complex[:, ::1] phi_at(phi, eta):
    """`phi` is a function of Python, which like `Equilibria.phi` takes and gives one row of points."""
    cdef const double complex[:, ::1] values = phi(eta)
    if values.shape[0] != 1 or values.shape[1] != eta.shape[1]:
        raise ValueError("expected phi at each point")
    return values


cdef inline (double complex, double complex) outer_entries(double complex u) noexcept nogil:
    """d and o of N = [[d, o], [-o, d]] = [[nu + 1/nu, (nu - 1/nu) / i], ...] / 2, nu^4 = (t - 1) / (t + 1)."""
    cdef double complex nu = csqrt(csqrt(u / (2 + u))), inverse = 1 / nu
    return (nu + inverse) * 0.5, (nu - inverse) * -0.5j


cdef void polygon_jump(double complex u, double complex phi, bint inside_lens, double complex *jump) noexcept nogil:
    """N P^-1, with P = K exp(phi sigma3 / 2), or K [[1, 0], [-1, 1]] exp(phi sigma3 / 2) inside the lens.

    The paper has K = I. Any constant will do, and K = [[1, 1/2], [0, 1]] gives P the Schwarz symmetry of the rest.
    """
    cdef double complex d, o, grow = cexp(0.5 * phi), mix = grow if inside_lens else 0
    d, o = outer_entries(u)
    jump[0], jump[2] = d / grow + o * mix, d * mix - o / grow
    jump[1], jump[3] = o * grow - 0.5 * jump[0], d * grow - 0.5 * jump[2]


cdef void lens_jump(double complex u, double complex phi, double complex *jump) noexcept nogil:
    """N [[1, 0], [exp(phi), 1]] N^-1."""
    cdef double complex d, o, size = cexp(phi)
    d, o = outer_entries(u)
    jump[0], jump[1], jump[2], jump[3] = 1 + size * o * d, -size * o * o, size * d * d, 1 - size * o * d


cdef void real_ray_jump(double complex u, double complex phi, double complex *jump) noexcept nogil:
    """N [[1, exp(-phi)], [0, 1]] N^-1."""
    lens_jump(u, -phi, jump)
    jump[1], jump[2] = jump[2], jump[1]  # N is orthogonal


cdef enum Place:
    POLYGON
    LENS
    REAL_RAY


@cython.final
cdef class Jumps:
    """The jumps at one end, each as G[point, 2, 2] at the offsets z[point] from it.

    At the left end, side 0, they are the conjugates of those of Q(-x) at u = -conj(z). On the real line beyond
    u = `reach`, phi comes from `phi_outside(u[1, point])`.
    """

    cdef object phi, phi_outside
    cdef bint side
    cdef double lens_angle, reach

    def __init__(self, phi, phi_outside, bint side, double lens_angle, double reach):
        self.phi, self.phi_outside, self.side, self.lens_angle, self.reach = phi, phi_outside, side, lens_angle, reach

    def on_polygon(self, z):
        return self.at(z, POLYGON)

    def on_lens(self, z):
        return self.at(z, LENS)

    def on_real_ray(self, z):
        return self.at(z, REAL_RAY)

    cdef inline double complex u_of(self, double complex z) noexcept nogil:
        return z if self.side else -z.conjugate()

    cdef at(self, const double complex[::1] z, Place place):
        cdef Py_ssize_t p, entry, count = z.shape[0]
        eta, result = np.empty((1, count), complex), np.empty((count, 2, 2), complex)
        cdef double complex[:, ::1] at = eta
        cdef double complex[:, :, ::1] jump = result
        for p in range(count):
            at[0, p] = eta_at(self.u_of(z[p]))
        cdef const double complex[:, ::1] phi = phi_at(self.phi, eta)
        if place == REAL_RAY and (far := [p for p in range(count) if self.u_of(z[p]).real > self.reach]):
            mended = np.array(phi)
            mended[:, far] = self.phi_outside(np.array([[self.u_of(z[p]).real for p in far]]))
            phi = mended
        cdef double complex u
        with nogil:
            for p in range(count):
                u = self.u_of(z[p])
                if place == POLYGON:
                    polygon_jump(u, phi[0, p], carg(u) > self.lens_angle, &jump[p, 0, 0])
                elif place == LENS:
                    lens_jump(u, phi[0, p], &jump[p, 0, 0])
                else:
                    real_ray_jump(u, phi[0, p], &jump[p, 0, 0])
                for entry in range(0 if self.side else 4):
                    jump[p, entry // 2, entry % 2] = jump[p, entry // 2, entry % 2].conjugate()
        return result
