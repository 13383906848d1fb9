"""One module for each figure of the paper. Each draws the table of an experiment."""
