/* The passes of COCG over one panel, for algebra/widths.h. Sums and factors come one for each of its columns. */

#define WIDTH            ((int)(sizeof(ITEM) / sizeof(Pair)))
#define PAIR_OF(item, c) MakePair((item)[2 * (c)], (item)[2 * (c) + 1])

/* Complex numbers f, in the form in which f x is (straight) x + (crossed) SWAPPED(x) */
#define FACTORS NAME(Factors)
typedef struct {
  ITEM straight, crossed;
} FACTORS;

/* The second sums, lane by lane */
#define LANE_SUMS NAME(LaneSums)
typedef struct {
  ITEM straight, crossed, along, across, qq;
} LANE_SUMS;

INLINED void NAME(SpreadFactors)(const Pair f[], FACTORS *factors)
{
  for (int lane = 0; lane < 2 * WIDTH; lane++) {
    factors->straight[lane] = f[lane / 2][0];
    factors->crossed[lane]  = lane % 2 ? f[lane / 2][1] : -f[lane / 2][1];
  }
}

TARGETS static void NAME(SumFirst)(Pass pass, FirstSums sums[])
{
  const ITEM *restrict r = (const ITEM *)pass.r, *restrict u = (const ITEM *)pass.q;
  ITEM straight = {0}, crossed = {0}, rr = {0}, uu = {0};

  for (PetscInt i = 0; i < pass.rows; i++) {
    PrefetchAhead(r + i, 1);
    PrefetchAhead(u + i, 1);
    straight += r[i] * u[i];
    crossed += r[i] * SWAPPED(u[i]);
    rr += (pass.ofResidual ? pass.ofResidual[i] * r[i] : r[i]) * r[i];
    uu += (pass.ofSolution ? pass.ofSolution[i] * u[i] : u[i]) * u[i];
  }
  for (int c = 0; c < WIDTH; c++)
    sums[c] = (FirstSums){ProductFromSums(PAIR_OF(straight, c), PAIR_OF(crossed, c)), SumOfParts(PAIR_OF(rr, c)), SumOfParts(PAIR_OF(uu, c))};
}

/* z += step p, if there is a z, and then p = u + memory p */
INLINED void NAME(RedirectRow)(const Pass *pass, const FACTORS *step, const FACTORS *memory, PetscInt i)
{
  ITEM      *p = (ITEM *)pass->p, *z = (ITEM *)pass->z;
  const ITEM old = p[i], swapped = SWAPPED(old);

  if (z) z[i] = z[i] + step->straight * old + step->crossed * swapped;
  p[i] = ((const ITEM *)pass->q)[i] + memory->straight * old + memory->crossed * swapped;
}

TARGETS static void NAME(Redirect)(Pass pass)
{
  FACTORS step, memory;

  NAME(SpreadFactors)(pass.steps, &step);
  NAME(SpreadFactors)(pass.memories, &memory);
  for (PetscInt i = 0; i < pass.rows; i++) NAME(RedirectRow)(&pass, &step, &memory, i);
}

INLINED void NAME(SumRow)(const Pass *pass, PetscInt i, LANE_SUMS *sums)
{
  const ITEM r = ((const ITEM *)pass->r)[i], p = ((const ITEM *)pass->p)[i], q = ((const ITEM *)pass->q)[i];
  const ITEM swapped = SWAPPED(q), weighted = pass->ofResidual ? pass->ofResidual[i] * r : r;

  PrefetchAhead((const ITEM *)pass->r + i, 1);
  sums->straight += p * q;
  sums->crossed += p * swapped;
  sums->along += weighted * q;
  sums->across += weighted * swapped;
  sums->qq += (pass->ofResidual ? pass->ofResidual[i] * q : q) * q;
}

/* From this row to the last */
INLINED void NAME(EndSums)(const Pass *pass, PetscInt first, LANE_SUMS *lanes, SecondSums sums[])
{
  for (PetscInt i = first; i < pass->rows; i++) NAME(SumRow)(pass, i, lanes);
  const LANE_SUMS all = *lanes;

  for (int c = 0; c < WIDTH; c++) {
    const Pair rq = MakePair(SumOfParts(PAIR_OF(all.along, c)), SumOfParts(PairConjugate(PAIR_OF(all.across, c))));

    sums[c] = (SecondSums){ProductFromSums(PAIR_OF(all.straight, c), PAIR_OF(all.crossed, c)), rq, SumOfParts(PAIR_OF(all.qq, c))};
  }
}

TARGETS static void NAME(SumSecond)(Pass pass, SecondSums sums[])
{
  LANE_SUMS lanes = {0};

  NAME(EndSums)(&pass, 0, &lanes, sums);
}

/*
  Redirect(), q = (W + iT) p and SumSecond(). Row i gathers from the rows before it and scatters to them, so it is complete once as many
  rows have followed as the bandwidth is.
*/
TARGETS static void NAME(RedirectAndMult)(Pass pass, const Pencil *pencil, PetscInt bandwidth, const void *ghostsOfP, SecondSums sums[])
{
  const SymMatrix W = pencil->W, T = pencil->T;
  const Pattern   pattern = *W.pattern;
  const ITEM     *p = (const ITEM *)pass.p, *ghosts = (const ITEM *)ghostsOfP;
  ITEM           *q = (ITEM *)pass.q, sign; /* times the swapped parts, that multiplies by i */
  FACTORS         step, memory;
  LANE_SUMS       lanes = {0};

  NAME(SpreadFactors)(pass.steps, &step);
  NAME(SpreadFactors)(pass.memories, &memory);
  for (int lane = 0; lane < 2 * WIDTH; lane++) sign[lane] = lane % 2 ? 1 : -1;
  for (PetscInt i = 0, e = 0, remote = 0; i < pass.rows; i++) {
    NAME(RedirectRow)(&pass, &step, &memory, i);
    const ITEM own = p[i], turned = sign * SWAPPED(own);
    ITEM       wSum = W.diagonal[i] * own, tSum = T.diagonal[i] * own;

    PrefetchAhead(p + i, 1);
    PrefetchAhead(q + i, 1);
    PrefetchAhead((const ITEM *)pass.z + i, 1);
    PrefetchAhead(W.diagonal + i, 1);
    PrefetchAhead(T.diagonal + i, 1);
    PrefetchAhead(pattern.column + e, 1);
    PrefetchEntries(W.lower + e);
    PrefetchEntries(T.lower + e);
    for (const PetscInt end = pattern.start[i + 1]; e < end; e++) {
      const PetscInt  j = pattern.column[e];
      const PetscReal w = W.lower[e], t = T.lower[e];

      if (FillsCacheLine(ITEM) && pattern.start[pass.rows] - e > ENTRIES_AHEAD) {
        __builtin_prefetch(p + pattern.column[e + ENTRIES_AHEAD]);
        __builtin_prefetch(q + pattern.column[e + ENTRIES_AHEAD]);
      }
      wSum += w * p[j];
      tSum += t * p[j];
      q[j] = q[j] + w * own + t * turned;
    }
    for (; remote < pattern.remoteCount && pattern.remoteRow[remote] == i; remote++) {
      wSum += W.remote[remote] * ghosts[pattern.remoteGhost[remote]];
      tSum += T.remote[remote] * ghosts[pattern.remoteGhost[remote]];
    }
    q[i] = wSum + sign * SWAPPED(tSum);
    if (i >= bandwidth) NAME(SumRow)(&pass, i - bandwidth, &lanes);
  }
  NAME(EndSums)(&pass, pass.rows - bandwidth, &lanes, sums);
}

/* r -= step q, and the squares of the new r */
TARGETS static void NAME(Advance)(Pass pass, PetscReal squares[])
{
  const ITEM *restrict q = (const ITEM *)pass.q;
  ITEM *restrict r       = (ITEM *)pass.r;
  ITEM    rr             = {0};
  FACTORS step;

  NAME(SpreadFactors)(pass.steps, &step);
  for (PetscInt i = 0; i < pass.rows; i++) {
    PrefetchAhead(r + i, 1);
    PrefetchAhead(q + i, 1);
    r[i] -= step.straight * q[i] + step.crossed * SWAPPED(q[i]);
    rr += (pass.ofResidual ? pass.ofResidual[i] * r[i] : r[i]) * r[i];
  }
  for (int c = 0; c < WIDTH; c++) squares[c] = SumOfParts(PAIR_OF(rr, c));
}

static const Kernels NAME(kernels) = {NAME(SumFirst), NAME(Redirect), NAME(SumSecond), NAME(RedirectAndMult), NAME(Advance)};

#undef WIDTH
#undef PAIR_OF
#undef FACTORS
#undef LANE_SUMS
