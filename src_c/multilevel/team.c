/* The threads of one run. A job takes only microseconds, so they wait for the next by spinning, and end with the run.
 *
 * Each part is claimed by whoever comes first, and the caller takes part. So it never waits for a thread that the
 * system has not let start. Threads begin at fixed places, which keeps a part in one core's cache.
 */
#include <pthread.h>
#include <sched.h>
#include <stdatomic.h>
#include <time.h>

#include "run.h"

#define SPINS 2000   /* before a waiting thread starts to give way, */
#define YIELDS 2000  /* and then to sleep */
#define NAP 100000   /* nanoseconds */
#define STACK_BYTES (1 << 20)

typedef struct {
    _Alignas(64) atomic_size_t claimed; /* the number of the last job that was, and that is done */
    atomic_size_t done;
    rh_status status;
} slot;

typedef struct {
    team *team;
    pthread_t thread;
    int number;
} member;

struct team {
    _Alignas(64) atomic_size_t round; /* the number of the job in hand, or SIZE_MAX at the end */
    job job;
    const void *arguments;
    rh_run *run;
    int size, started;
    member *members;
    slot *slots;
};

static void wait_a_little(int *waited) {
    if (*waited >= SPINS + YIELDS) nanosleep(&(struct timespec){0, NAP}, NULL);
    else if (++*waited > SPINS) sched_yield();
#if defined(__x86_64__)
    else __builtin_ia32_pause();
#elif defined(__aarch64__)
    else __asm__ volatile("yield");
#endif
}

/* Members go in pairs, towards each other. A job cannot change while one of its parts is claimed and not done. */
static void take_parts(team *t, int number, size_t round) {
    const int count = t->run->part_count, way = number % 2 ? -1 : 1;
    const int home = number % 2 ? (number + 1) * count / t->size - 1 : number * count / t->size;
    for (int step = 0; step < count; step++) {
        const int index = (home + way * step + count) % count;
        slot *s = &t->slots[index];
        size_t before = round - 1;
        if (atomic_load_explicit(&s->claimed, memory_order_relaxed) != before
            || !atomic_compare_exchange_strong(&s->claimed, &before, round)) continue;
        s->status = t->job(&t->run->parts[index], t->arguments);
        atomic_store_explicit(&s->done, round, memory_order_release);
    }
}

static void *help_out(void *argument) {
    const member *m = argument;
    for (size_t last = 0, round;; last = round) {
        for (int waited = 0; (round = atomic_load_explicit(&m->team->round, memory_order_acquire)) == last;)
            wait_a_little(&waited);
        if (round == SIZE_MAX) return NULL;
        take_parts(m->team, m->number, round);
    }
}

rh_status rh_for_each_part(rh_run *run, job work, const void *arguments) {
    team *t = run->team;
    const size_t round = atomic_load_explicit(&t->round, memory_order_relaxed) + 1;
    t->job = work, t->arguments = arguments;
    atomic_store_explicit(&t->round, round, memory_order_release);
    take_parts(t, 0, round);
    rh_status status = RH_DONE;
    for (slot *s = t->slots; s < t->slots + run->part_count; s++) {
        for (int waited = 0; atomic_load_explicit(&s->done, memory_order_acquire) != round;) wait_a_little(&waited);
        if (!status) status = s->status;
    }
    return status;
}

/* If the system refuses a thread, the others do its share. */
rh_status rh_start_team(rh_run *run, int workers) {
    team *t = run->team = rh_aligned(sizeof *t);
    if (!t) return RH_NO_MEMORY;
    *t = (team){.run = run, .size = workers < run->part_count ? workers : run->part_count};
    t->members = rh_zeroed(t->size, sizeof(member)), t->slots = rh_aligned(run->part_count * sizeof(slot));
    pthread_attr_t attributes;
    if (!t->members || !t->slots || pthread_attr_init(&attributes)) return RH_NO_MEMORY;
    for (int i = 0; i < run->part_count; i++) atomic_init(&t->slots[i].claimed, 0), atomic_init(&t->slots[i].done, 0);
    pthread_attr_setstacksize(&attributes, STACK_BYTES);
    for (; t->started + 1 < t->size; t->started++) {
        member *m = &t->members[t->started];
        *m = (member){t, .number = t->started + 1};
        if (pthread_create(&m->thread, &attributes, help_out, m)) break;
    }
    pthread_attr_destroy(&attributes);
    return RH_DONE;
}

void rh_end_team(rh_run *run) {
    team *t = run->team;
    if (!t) return;
    atomic_store(&t->round, SIZE_MAX);
    for (int i = 0; i < t->started; i++) pthread_join(t->members[i].thread, NULL);
    rh_free(t->members), rh_free(t->slots), rh_free(t);
    run->team = NULL;
}
