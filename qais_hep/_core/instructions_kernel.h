/* The widest instruction set that this CPU runs: 0 for the baseline, 1 for AVX2 with FMA, 2 for AVX-512. */
int instructions_level(void);
