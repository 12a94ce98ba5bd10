/* Two lanes in standard C. Each operation does the same to both, so a compiler can make one instruction of it. */

typedef struct {
    double first, second;
} Pair;

static ALWAYS_INLINE Pair pair_of(double first, double second) {
    Pair pair = {first, second};
    return pair;
}

static ALWAYS_INLINE Pair load_pair(const double* place) { return pair_of(place[0], place[1]); }
static ALWAYS_INLINE void store_pair(double* place, Pair a) { place[0] = a.first, place[1] = a.second; }
static ALWAYS_INLINE Pair add_pairs(Pair a, Pair b) { return pair_of(a.first + b.first, a.second + b.second); }
static ALWAYS_INLINE Pair subtract_pairs(Pair a, Pair b) { return pair_of(a.first - b.first, a.second - b.second); }
static ALWAYS_INLINE Pair multiply_pairs(Pair a, Pair b) { return pair_of(a.first * b.first, a.second * b.second); }

#define SPREAD(value) pair_of(value, value)
#define LOAD load_pair
#define STORE store_pair
#define PLUS add_pairs
#define MINUS subtract_pairs
#define TIMES multiply_pairs
