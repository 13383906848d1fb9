"""One module for each experiment of the paper. Each returns a tidy table and draws nothing."""
