"""Array routines that know nothing of cohorts: links, batched solvers, threads."""
