"""The questions that users ask: reliability, importance, cut sets, curves, sweeps and the rest."""
