"""The feasible schedule nearest to any vector of times: the open mTSP, solved by CP-SAT."""
