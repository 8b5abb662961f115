"""What is asked of a solution: norms, probes, reactions, the error estimate."""
