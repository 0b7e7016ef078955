/* Lists grow by copying, which would leave the heap full of holes, and small pages would cost a fifth of the time.
 * So large blocks come straight from the system. */
#include <sys/mman.h>

#include "run.h"

#define LINE 64 /* one before each block holds its length, if it is mapped */
#define MAPPED ((size_t)1 << 20)
#define LARGE ((size_t)1 << 23) /* so that little of its last huge page goes to waste */
#define FIRST_SLAB 32           /* panels */

void *rh_aligned(size_t bytes) {
    const size_t length = bytes + LINE;
    void *block;
    if (length < MAPPED) {
        if (posix_memalign(&block, LINE, length)) return NULL;
    } else if ((block = mmap(NULL, length, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANON, -1, 0)) == MAP_FAILED) {
        return NULL;
    }
#ifdef MADV_HUGEPAGE
    if (length >= LARGE) madvise(block, length, MADV_HUGEPAGE);
#endif
    *(size_t *)block = length < MAPPED ? 0 : length;
    return (char *)block + LINE;
}

void *rh_zeroed(size_t count, size_t size) {
    void *block = rh_aligned(count * size);
    return block ? memset(block, 0, count * size) : NULL;
}

void rh_free(void *items) {
    if (!items) return;
    size_t *block = (size_t *)((char *)items - LINE);
    if (*block) munmap(block, *block);
    else free(block);
}

rh_status rh_new_panel(panel_store *store, top_panel **made) {
    if (store->next == store->end) {
        RESERVE(&store->slabs);
        const size_t count = (size_t)smaller(FIRST_SLAB * power_of_two(store->slabs.count), LARGE / sizeof **made + 1);
        top_panel *slab = rh_aligned(count * sizeof *slab);
        if (!slab) return RH_NO_MEMORY;
        store->slabs.items[store->slabs.count++] = store->next = slab, store->end = slab + count;
    }
    return *made = store->next++, RH_DONE;
}

void rh_shed_level(level *l) {
    rh_free(l->parent.items), rh_free(l->m.items);
    l->parent = (sources){0}, l->m = (masses){0};
    for (patches *t = l->t; t < l->t + 2; t++)
        if (t != l->latest) rh_free(t->items), *t = (patches){0};
}

void rh_free_store(panel_store *store) {
    for (size_t j = 0; j < store->slabs.count; j++) rh_free(store->slabs.items[j]);
    rh_free(store->slabs.items);
}
