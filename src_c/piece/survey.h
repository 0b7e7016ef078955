/* The parts of a survey: a first look at a weight over the whole range of a double. */
#ifndef RH_PIECE_SURVEY_H
#define RH_PIECE_SURVEY_H

#include "job.h"

#define FARTHEST 0x1p480    /* b_k is a length squared, and must fit in a double */
#define FAR_TAIL 0x1p58     /* a weight that stops further out than this has met the range of some type, not its end */
#define JUST_BESIDE 0x1p-20 /* a relative distance that is clear of a point's noise, and close for any other purpose */
#define POWER_NOISE 1e-6    /* a tail's power that close above a whole number counts as that number */
/* These two are rises of the potential above its minimum. */
#define FADED 300.0   /* a weight that stops after falling so far has underflowed or overflowed, not ended */
#define NO_POWER 1e30 /* no power of x that could limit a degree rises this far */

enum {
    MOST_ANCHORS = 64, /* the points that get a ladder of their own */
    ZOOM_POINTS = 33,
    ZOOM_ROUNDS = 280 /* each gains four bits, and a double spans 1100 */
};

#define FLAT_REACH 0x1p-8 /* where the dense part of a formula's ladder starts */

/* Whether Q is a polynomial of so low a degree that a few samples show all of it. */
static inline bool is_plain(const rh_piece *piece) {
    return piece->is_formula && !piece->may_hide_wells && piece->sign < 0 && !piece->breakpoints.count;
}

/* ladders.c */
void rh_start_ladders(void);
rh_list rh_fine_ladder(rh_job *job, double anchor, const double window[2]);

/* samples.c. New points count only where the weight is defined: elsewhere the first samples have been judged. */
rh_samples rh_first_samples(rh_job *job);
void rh_add_samples(rh_job *job, rh_samples *samples, size_t count, double *x);
void rh_add_dips(rh_job *job, rh_samples *samples);

/* The index of the i-th sample from the lower (0) or the upper (1) end. */
static inline size_t inwards(const rh_samples *samples, int side, size_t i) {
    return side ? samples->count - 1 - i : i;
}

/* limits.c. Cuts them down to where the weight is positive and defined, and sets their limits. */
void rh_find_limits(rh_job *job, rh_samples *samples);

/* tail_powers.c */
double rh_tail_power(rh_job *job, const rh_samples *samples);

/* wells.c. Adds the minima that are too narrow for the samples, and a ladder about each. */
void rh_find_wells(rh_job *job, rh_survey *survey);

/* witnesses.c. The area under a change of Q that no row or weight up to this degree can feel. */
double rh_negligible_area(const rh_survey *survey, double degree);
/* Given the window of that degree. */
rh_witnesses rh_witnesses_in(rh_job *job, double degree, const double window[2]);

#endif
