/* Times hypre's BoomerAMG-preconditioned CG, without its set-up, on a system that `tunica bench` exported.
 * It reports the fastest of a few usual settings. */
#include <HYPRE.h>
#include <HYPRE_krylov.h>
#include <HYPRE_parcsr_ls.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { LONGEST_ROW = 512 };

static double next(FILE *file) {
  double number;
  if (fread(&number, sizeof number, 1, file) != 1) MPI_Abort(MPI_COMM_WORLD, 1);
  return number;
}

static HYPRE_IJVector new_vector(int first, int last) {
  HYPRE_IJVector vector;
  HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &vector);
  HYPRE_IJVectorSetObjectType(vector, HYPRE_PARCSR);
  HYPRE_IJVectorInitialize(vector);
  return vector;
}

/* The median of five solves, or a huge time if they do not converge. */
static double time_solve(HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x, double threshold, int aggressive, int *iterations) {
  HYPRE_Solver cg, amg;
  HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &cg);
  HYPRE_PCGSetTol(cg, 1e-6);
  HYPRE_PCGSetTwoNorm(cg, 1);
  HYPRE_PCGSetMaxIter(cg, 200);
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetTol(amg, 0.0);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetStrongThreshold(amg, threshold);
  HYPRE_BoomerAMGSetAggNumLevels(amg, aggressive);
  HYPRE_PCGSetPrecond(cg, (HYPRE_PtrToSolverFcn)HYPRE_BoomerAMGSolve, (HYPRE_PtrToSolverFcn)HYPRE_BoomerAMGSetup, amg);
  HYPRE_ParCSRPCGSetup(cg, a, b, x);
  double times[5];
  for (int run = 0; run < 5; run++) {
    HYPRE_ParVectorSetConstantValues(x, 0.0);
    MPI_Barrier(MPI_COMM_WORLD);
    double started = MPI_Wtime();
    HYPRE_ParCSRPCGSolve(cg, a, b, x);
    double seconds = MPI_Wtime() - started;
    int place = run;
    for (; place > 0 && times[place - 1] > seconds; place--) times[place] = times[place - 1];
    times[place] = seconds;
  }
  HYPRE_PCGGetNumIterations(cg, iterations);
  HYPRE_BoomerAMGDestroy(amg);
  HYPRE_ParCSRPCGDestroy(cg);
  return *iterations < 200 ? times[2] : 1e30;
}

/* |b - A x| / |b|, computed anew. */
static double true_residual(HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x, HYPRE_ParVector rest) {
  double squares[2];
  HYPRE_ParVectorCopy(b, rest);
  HYPRE_ParCSRMatrixMatvec(-1.0, a, x, 1.0, rest);
  HYPRE_ParVectorInnerProd(rest, rest, &squares[0]);
  HYPRE_ParVectorInnerProd(b, b, &squares[1]);
  return sqrt(squares[0] / squares[1]);
}

int main(int count, char **arguments) {
  int rank, ranks;
  MPI_Init(&count, &arguments);
  MPI_Comm_rank(MPI_COMM_WORLD, &rank);
  MPI_Comm_size(MPI_COMM_WORLD, &ranks);
  HYPRE_Init();
  FILE *file = fopen(arguments[1], "rb");
  if (!file) MPI_Abort(MPI_COMM_WORLD, 1);
  long rows = next(file);
  int first = rows * rank / ranks, last = rows * (rank + 1) / ranks - 1;

  HYPRE_IJMatrix matrix;
  HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  HYPRE_IJMatrixInitialize(matrix);
  HYPRE_IJVector right_side = new_vector(first, last), solution = new_vector(first, last), work = new_vector(first, last);
  for (int row = 0; row <= last; row++) {
    double source = next(file), values[LONGEST_ROW];
    int length = next(file), columns[LONGEST_ROW];
    if (length > LONGEST_ROW) MPI_Abort(MPI_COMM_WORLD, 1);
    for (int entry = 0; entry < length; entry++) {
      columns[entry] = next(file);
      values[entry] = next(file);
    }
    if (row < first) continue;
    HYPRE_IJMatrixSetValues(matrix, 1, &length, &row, columns, values);
    HYPRE_IJVectorSetValues(right_side, 1, &row, &source);
  }
  HYPRE_ParCSRMatrix a;
  HYPRE_ParVector b, x, rest;
  HYPRE_IJMatrixAssemble(matrix);
  HYPRE_IJVectorAssemble(right_side);
  HYPRE_IJVectorAssemble(solution);
  HYPRE_IJVectorAssemble(work);
  HYPRE_IJVectorGetObject(work, (void **)&rest);
  HYPRE_IJMatrixGetObject(matrix, (void **)&a);
  HYPRE_IJVectorGetObject(right_side, (void **)&b);
  HYPRE_IJVectorGetObject(solution, (void **)&x);

  const double thresholds[] = {0.25, 0.5, 0.7};
  double best = 1e30;
  char remark[100] = "no setting converged";
  for (int setting = 0; setting < 6; setting++) {
    int iterations;
    double seconds = time_solve(a, b, x, thresholds[setting / 2], setting % 2, &iterations);
    MPI_Bcast(&seconds, 1, MPI_DOUBLE, 0, MPI_COMM_WORLD);
    if (seconds >= best) continue;
    best = seconds;
    snprintf(remark, sizeof remark, "f64, %d iterations, true residual %.1e, threshold %.2f, %d aggressive levels", iterations,
             true_residual(a, b, x, rest), thresholds[setting / 2], setting % 2);
  }
  if (rank == 0) printf("%g %s\n", best, remark);
  HYPRE_Finalize();
  return MPI_Finalize();
}
