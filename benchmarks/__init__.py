"""Speed and memory, as ratios of times that are measured in one run."""
