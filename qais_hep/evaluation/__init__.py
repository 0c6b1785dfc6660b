"""From a user's function to sums over a stage's points, in this process or on workers."""
