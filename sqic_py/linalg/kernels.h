/* Vector and block kernels. The bodies are compiled once for any processor and, on x86-64, once more with AVX2
   and fused multiplication; each call picks one. The compiler must not contract or reorder arithmetic. */

#include <math.h>

typedef struct {
    double high, low, terms;
} Sum;

#if defined(__GNUC__)
#define ALWAYS_INLINE inline __attribute__((always_inline))
#elif defined(_MSC_VER)
#define ALWAYS_INLINE __forceinline
#else
#define ALWAYS_INLINE inline
#endif

/* Defining SQIC_PLAIN_LOOPS gives any compiler the code of those that lack GCC's vector extensions. */
#if defined(__GNUC__) && !defined(SQIC_PLAIN_LOOPS)
#define HAS_VECTOR_TYPES
typedef double Pair __attribute__((vector_size(16), aligned(8), may_alias));
#define SPREAD(value) ((Pair){value, value})
#define LOAD(place) (*(const Lanes*)(place))
#define STORE(place, value) (*(Lanes*)(place) = (value))
#define PLUS(a, b) ((a) + (b))
#define MINUS(a, b) ((a) - (b))
#define TIMES(a, b) ((a) * (b))
#else
#include "plain_lanes.h"
#endif
#define Lanes Pair
#define LANES 2
#define LANES_ADD(a, b, c) PLUS(TIMES(a, b), c)

#define NAME(name) name##_portable
#define TARGET
#ifdef FP_FAST_FMA
#define FUSED 1
#else
#define FUSED 0
#endif
#include "kernel_bodies.h"
#include "block_bodies.h"
#include "sparse_bodies.h"
#undef NAME
#undef TARGET
#undef FUSED
#undef Lanes
#undef LANES
#undef SPREAD
#undef LANES_ADD

#if defined(__x86_64__) && defined(HAS_VECTOR_TYPES) && !defined(_WIN32)
#include <immintrin.h>
typedef double Quad __attribute__((vector_size(32), aligned(8), may_alias));
#define NAME(name) name##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define FUSED 1
#define Lanes Quad
#define LANES 4
#define SPREAD _mm256_set1_pd
#define LANES_ADD _mm256_fmadd_pd
#include "kernel_bodies.h"
#include "block_bodies.h"
#include "sparse_bodies.h"
static int use_portable = 0;
#define PICK(name) \
    (!use_portable && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") ? name##_avx2 : name##_portable)
#else
static int use_portable = 1;
#define PICK(name) name##_portable
#endif

#define picked_dot PICK(dot)
#define picked_gathered_dot PICK(gathered_dot)
#define picked_axpy PICK(axpy)
#define picked_rotate PICK(rotate)
#define picked_norm PICK(norm)
#define picked_weighted_norm PICK(weighted_norm)
#define picked_sum PICK(sum)
#define picked_gathered_sum PICK(gathered_sum)
#define picked_subtract_outer PICK(subtract_outer)
#define picked_finish_column PICK(finish_column)
#define picked_forward_panel PICK(forward_panel)
#define picked_backward_panel PICK(backward_panel)
#define picked_subtract_columns PICK(subtract_columns)
#define picked_dot_columns PICK(dot_columns)
#define picked_sum_columns PICK(sum_columns)
#define picked_dot_listed PICK(dot_listed)
#define picked_add_listed PICK(add_listed)
