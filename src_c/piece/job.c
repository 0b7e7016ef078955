/* A job's memory is freed all at once, so it can stop anywhere. */
#include "stieltjes.h"

typedef struct block {
    struct block *before;
    size_t size;
    _Alignas(64) char room[];
} block;

rh_eigensolver *rh_solve_for_nodes;

void rh_refuse(rh_job *job, rh_refusal refusal, real first, real second, real third) {
    job->refusal = refusal, job->details[0] = first, job->details[1] = second, job->details[2] = third;
    _longjmp(job->escape, 1);
}

rh_refusal rh_attempt_job(rh_job *job, void (*work)(rh_job *, void *), void *arguments) {
    job->refusal = RH_STOP_none;
    if (!_setjmp(job->escape)) work(job, arguments);
    return job->refusal;
}

/* Without a host nothing could be heard, so a job that is long enough to ask is left to one that has. */
void rh_poll(rh_job *job, double share_of_rows) { ASK_HOST(job, poll, share_of_rows); }

void rh_add_block(rh_job *job, rh_arena *arena, size_t size) {
    const size_t room = size > LEAST_BLOCK ? size : LEAST_BLOCK;
    void *memory = room == LEAST_BLOCK ? arena->spare : NULL;
    if (memory) arena->spare = arena->spare->before;
    else if (posix_memalign(&memory, _Alignof(block), sizeof(block) + room)) REFUSE(job, no_memory);
    block *fresh = memory;
    fresh->before = arena->blocks, fresh->size = room;
    arena->blocks = fresh, arena->next = fresh->room, arena->end = fresh->room + room;
}

void rh_roll_back(rh_arena *arena, rh_arena mark) {
    for (block *last; (last = arena->blocks) != mark.blocks;) {
        arena->blocks = last->before;
        if (last->size == LEAST_BLOCK) last->before = arena->spare, arena->spare = last;
        else free(last);
    }
    arena->next = mark.next, arena->end = mark.end;
}

static void free_arena(rh_arena *arena) {
    rh_roll_back(arena, (rh_arena){0});
    for (block *last; (last = arena->spare); free(last)) arena->spare = last->before;
}

void rh_reset_job(rh_job *job) {
    rh_roll_back(&job->lasting, (rh_arena){0}), rh_roll_back(&job->passing, (rh_arena){0});
    rh_drop_rules(job, RULES_KEPT);
}

void rh_end_job(rh_job *job) { free_arena(&job->lasting), free_arena(&job->passing), rh_drop_rules(job, 0); }

void rh_start_piece_tables(rh_eigensolver *solver) {
    rh_solve_for_nodes = solver;
    rh_start_logarithms(), rh_start_ladders(), rh_start_legendre_rules();
}
