/* Holds the C interface to the promises in rhcore.h. test_embedding.py runs one check at a time, by name. */
#define _GNU_SOURCE
#include <assert.h>
#include <dlfcn.h>
#include <fenv.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include <rhcore.h>

static rhcore_weight *hermite;
static atomic_int stop;

static int near(double found, double exact) { return fabs(found / exact - 1) < 2e-14; }

static void check_rule(size_t n) {
    double *x = malloc(2 * n * sizeof *x), *w = x + n, variance = 0;
    assert(rhcore_gauss(hermite, n, x, w) == RHCORE_OK);
    for (size_t j = 0; j < n; j++) variance += w[j] * x[j] * x[j];
    assert(near(variance, sqrt(M_PI) / 2));
    free(x);
}

static double square(double x, void *context) { return *(double *)context * x * x; }
static double twice(double x, void *context) { return 2 * *(double *)context * x; }

static void values(void) {
    double a[3], b[3], x[3], w[3], logs[3], scaled[3], error, log_mass, factor = 4;
    rhcore_weight *weight;
    assert(rhcore_abi_version() == RHCORE_ABI_VERSION);
    assert(!rhcore_recurrence(hermite, 3, a, b) && near(b[2], 1));
    assert(!rhcore_golub_welsch(3, a, b, x, w, logs) && near(x[2], sqrt(1.5)) && near(exp(logs[0]), sqrt(M_PI) / 6));
    assert(!rhcore_gauss_full(hermite, 3, 1e-12, RHCORE_NORMALIZE, NULL, w, NULL, scaled, &error));
    assert(near(w[1], 2.0 / 3) && near(scaled[0], sqrt(M_PI) / 6 * exp(1.5)) && error < 1e-12);
    assert(!rhcore_weight_from_callback(square, twice, &factor, -INFINITY, INFINITY, &weight));
    assert(!rhcore_recurrence_full(weight, 1000000, 1000003, 0, 0, a, b, &log_mass, NULL));
    assert(near(b[0], 125000) && near(exp(log_mass), sqrt(M_PI) / 2));
    rhcore_weight_free(weight);
    assert(!rhcore_weight_from_potential("x^2 - 1000", -INFINITY, INFINITY, &weight));
    assert(!rhcore_gauss(weight, 3, x, w) && strstr(rhcore_last_error(), "normalize"));
    rhcore_weight_free(weight);
}

/* Laguerre's rows are a[k] = s (2k + p + 1) and b[k] = s^2 k (k + p). */
static void batches(void) {
    const char *names[] = {"p", "s"}, *twice[] = {"p", "p"}, *missing[] = {"p", NULL}, *w = "x^p*exp(-x/s)";
    double values[] = {0, 1.5, 3, 1, 2, 4}, a[3][2], b[3][2], log_mass[3], error[3], x[3] = {7, 7, 7};
    rhcore_weight *weight = NULL, *steeper = NULL;
    assert(!rhcore_weight_from_formula_with(w, 0, INFINITY, 2, names, 3, values, &weight));
    assert(!rhcore_weight_with_exponents(weight, 1, 0, &steeper));
    assert(!rhcore_recurrence_full(steeper, 1, 3, 0, 0, &a[0][0], &b[0][0], log_mass, error));
    for (int j = 0; j < 3; j++) {
        const double p = values[j] + 1, s = values[3 + j];
        assert(fabs(a[j][1] / (s * (5 + p)) - 1) < 1e-14 && fabs(b[j][0] / (s * s * (1 + p)) - 1) < 1e-14);
        assert(fabs(log_mass[j] - lgamma(p + 1) - (p + 1) * log(s)) < 1e-14 && error[j] < 1e-13);
    }
    rhcore_weight_free(weight), rhcore_weight_free(steeper);

    values[1] = -2;
    assert(!rhcore_weight_from_formula_with(w, 0, INFINITY, 2, names, 3, values, &weight));
    assert(rhcore_gauss(weight, 1, x, x) == RHCORE_ERROR_WEIGHT && strstr(rhcore_last_error(), "[1]") && x[0] == 7);
    rhcore_weight_free(weight);
    assert(!rhcore_weight_from_potential_with("(x - p)^2", -INFINITY, INFINITY, 1, names, 1, values + 2, &weight));
    assert(!rhcore_gauss(weight, 1, x, x + 1) && fabs(x[0] - 3) < 1e-15 && x[2] == 7);
    rhcore_weight_free(weight);

    assert(rhcore_weight_from_formula_with(w, 0, 1, 1, names, 3, values, &weight) == RHCORE_ERROR_FORMULA);
    assert(rhcore_weight_from_formula_with(w, 0, 1, 2, twice, 3, values, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_formula_with(w, 0, 1, 2, missing, 3, values, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_formula_with(w, 0, 1, 2, names, 0, values, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_formula_with(w, 0, 1, 2, names, (size_t)-1, values, &weight) == RHCORE_ERROR_ARGUMENT);
}

static void errors(void) {
    double x[3] = {7, 7, 7}, w[3] = {7, 7, 7}, bad[3] = {1, NAN, 1};
    rhcore_weight *weight = NULL;
    assert(rhcore_weight_from_formula("exp(\xff", 0, 1, &weight) == RHCORE_ERROR_FORMULA && !weight);
    assert(strstr(rhcore_last_error(), "character 5"));
    assert(rhcore_weight_from_formula("1", 1, 0, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_formula(NULL, 0, 1, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_gauss(NULL, 3, x, w) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_gauss(hermite, 0, x, w) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_gauss(hermite, (size_t)1e13, x, w) == RHCORE_ERROR_MEMORY);
    assert(rhcore_gauss_full(hermite, 3, 1e-30, 0, x, w, NULL, NULL, NULL) == RHCORE_ERROR_ACCURACY);
    assert(rhcore_gauss_full(hermite, 3, 0, 2, x, w, NULL, NULL, NULL) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_golub_welsch(3, bad, bad, x, w, NULL) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_golub_welsch(0, bad, bad, x, w, NULL) == RHCORE_ERROR_ARGUMENT);
    assert(!rhcore_weight_from_formula("x", -1, 1, &weight) && !*rhcore_last_error());
    assert(rhcore_recurrence(weight, 3, x, w) == RHCORE_ERROR_WEIGHT);
    for (int j = 0; j < 3; j++) assert(x[j] == 7 && w[j] == 7);
    for (int status = 0; status <= RHCORE_ERROR_INTERNAL; status++)
        assert(strcmp(rhcore_strerror(status), rhcore_strerror(-1)));
    rhcore_weight_free(weight);
    rhcore_weight_free(NULL);
}

static void *make_rules(void *size) {
    do check_rule((size_t)size);
    while (!stop);
    return NULL;
}

static void threads_and_forks(void) {
    pthread_t threads[4];
    size_t sizes[] = {5, 100, 3000, 300000};
    for (int i = 0; i < 4; i++) assert(!pthread_create(&threads[i], NULL, make_rules, (void *)sizes[i]));
    sleep(2); /* past the first imports, whose locks no fork survives */
    for (int i = 0; i < 3; i++) {
        int status;
        pid_t child = fork();
        if (!child) alarm(60), check_rule(300000), check_rule(7), _exit(0);
        assert(waitpid(child, &status, 0) == child && status == 0);
    }
    stop = 1;
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
}

static void moments(void) {
    /* Two cells: the points -1 and 1 with equal masses, and the same moved by 2 with twice the mass. */
    double m[] = {1, 0, 1, 0, 2, 4, 10, 28}, legendre[] = {2, 0, 0, 0}, x[4], w[4], a[4], b[4], errors[2];
    rhcore_weight *weight, *other = NULL;
    assert(!rhcore_weight_from_moments(4, 2, m, RHCORE_POWER, -INFINITY, INFINITY, &weight));
    assert(!rhcore_gauss_full(weight, 2, 0, 0, x, w, NULL, NULL, errors) && errors[1] < 1e-13);
    assert(fabs(x[0] + 1) + fabs(x[3] - 3) + fabs(w[1] - 0.5) + fabs(w[2] - 1) < 1e-15);
    assert(!rhcore_recurrence(weight, 2, a, b) && a[1] == 0 && a[3] == 2 && b[2] == 2 && b[3] == 1);
    x[0] = 7;
    assert(rhcore_gauss(weight, 3, x, w) == RHCORE_ERROR_WEIGHT);
    assert(rhcore_gauss_full(weight, 2, 0, 0, x, NULL, NULL, w, NULL) == RHCORE_ERROR_ARGUMENT && x[0] == 7);
    assert(rhcore_weight_with_exponents(weight, 1, 1, &other) == RHCORE_ERROR_ARGUMENT && !other);
    rhcore_weight_free(weight);

    m[6] = 7;
    assert(!rhcore_weight_from_moments(4, 2, m, RHCORE_POWER, -INFINITY, INFINITY, &weight));
    assert(rhcore_gauss(weight, 2, x, w) == RHCORE_ERROR_WEIGHT && x[0] == 7);
    assert(strstr(rhcore_last_error(), "member [1]") && strstr(rhcore_last_error(), "m[2]"));
    rhcore_weight_free(weight);

    assert(!rhcore_weight_from_moments(4, 1, legendre, RHCORE_LEGENDRE, -1, 1, &weight));
    assert(!rhcore_recurrence(weight, 2, a, b) && !rhcore_weight_from_recurrence(2, a, b, &other));
    assert(!rhcore_gauss(other, 2, x, w) && fabs(x[1] - sqrt(1.0 / 3)) + fabs(w[0] - 1) < 1e-15);
    rhcore_weight_free(weight), rhcore_weight_free(other);
    assert(rhcore_weight_from_moments(4, 1, m, 3, 0, 1, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_moments(4, 0, m, RHCORE_POWER, 0, 1, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_moments(4, 1, NULL, RHCORE_POWER, 0, 1, &weight) == RHCORE_ERROR_ARGUMENT);
    assert(rhcore_weight_from_recurrence(0, a, b, &weight) == RHCORE_ERROR_ARGUMENT);
}

static void host_state(void) {
    int signals[] = {SIGINT, SIGPIPE, SIGTERM, SIGXFSZ};
    feclearexcept(FE_ALL_EXCEPT);
    fesetround(FE_UPWARD);
    check_rule(200);
    assert(fegetround() == FE_UPWARD && !fetestexcept(FE_OVERFLOW | FE_INVALID));
    for (int i = 0; i < 4; i++) assert(signal(signals[i], SIG_DFL) == SIG_DFL);
}

static atomic_int threads_started;

/* The program's own definition comes first, so it sees every thread that Python starts. */
int pthread_create(pthread_t *thread, const pthread_attr_t *attributes, void *(*work)(void *), void *argument) {
    threads_started++;
    return ((__typeof__(pthread_create) *)dlsym(RTLD_NEXT, "pthread_create"))(thread, attributes, work, argument);
}

/* How many of the three kinds of job start a thread. */
static int jobs_with_threads(void) {
    enum { ROWS = 1200000, NODES = 2000 };
    static double a[ROWS], b[ROWS], x[NODES];
    int counts[4] = {threads_started};
    check_rule(ROWS), counts[1] = threads_started;
    assert(!rhcore_recurrence(hermite, ROWS, a, b)), counts[2] = threads_started;
    a[0] = 1;
    assert(!rhcore_golub_welsch(NODES, a, b, x, NULL, NULL)), counts[3] = threads_started;
    return (counts[1] > counts[0]) + (counts[2] > counts[1]) + (counts[3] > counts[2]);
}

/* It is run with OMP_NUM_THREADS=1. */
static void workers(void) {
    int count;
    assert(!rhcore_get_workers(&count) && count == 1 && jobs_with_threads() == 0);
    assert(!rhcore_set_workers(3) && rhcore_set_workers(-1) == RHCORE_ERROR_ARGUMENT);
    assert(!rhcore_get_workers(&count) && count == 3 && jobs_with_threads() == 3);
    assert(!rhcore_set_workers(0) && !rhcore_get_workers(&count) && count == 1);
    assert(rhcore_get_workers(NULL) == RHCORE_ERROR_ARGUMENT);
}

static void one_worker(void) { assert(!rhcore_set_workers(1) && jobs_with_threads() == 0); }

static long peak_after(int calls) {
    struct rusage usage;
    for (int i = 0; i < calls; i += 4) {
        double x[40], w[40];
        char formula[40];
        rhcore_weight *weight;
        snprintf(formula, sizeof formula, "exp(-x^4 + x/%d)", i + 1);
        assert(!rhcore_weight_from_formula(formula, -INFINITY, INFINITY, &weight));
        assert(!rhcore_gauss(weight, 1 + i % 37, x, w));
        assert(rhcore_gauss(weight, 0, x, w));
        rhcore_weight_free(weight);
    }
    getrusage(RUSAGE_SELF, &usage);
    return usage.ru_maxrss;
}

static void no_growth(void) {
    long settled = peak_after(3000);
    assert(peak_after(10000) < settled * 1.01);
}

int main(int count, char **words) {
    int signals[] = {SIGINT, SIGPIPE, SIGTERM, SIGXFSZ};
    for (int i = 0; i < 4; i++) signal(signals[i], SIG_DFL);
    int status = rhcore_weight_from_formula("exp(-x^2)", -INFINITY, INFINITY, &hermite);
    if (status) return printf("%d %s\n", status, rhcore_last_error()), 0;
#define CHECK(name) if (count > 1 && !strcmp(words[1], #name)) name(), puts("ok");
    CHECK(values) CHECK(errors) CHECK(batches) CHECK(threads_and_forks) CHECK(host_state) CHECK(no_growth)
    CHECK(moments) CHECK(workers) CHECK(one_worker)
    rhcore_weight_free(hermite);
}
