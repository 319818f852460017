"""What every anytime search shares: the best so far, the bound, alternatives, cores and compiled kernels."""
