#pragma once

// A file *.simd.cc includes this, and then has Highway include it again for each instruction set.
// Arrays of vectors need vectors of a known size. Targets below SSE4 gain nothing over plain code.
#define HWY_DISABLED_TARGETS (HWY_SVE | HWY_SVE2 | HWY_SVE_256 | HWY_SVE2_128 | HWY_RVV | HWY_SSSE3)
