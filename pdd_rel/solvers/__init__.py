"""Probabilities: edge weights, the tree sweep, CBM, Markov chains, the hybrid method, path sums and simulation."""
