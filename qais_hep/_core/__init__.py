"""What every state and estimator shares: stages of points, their sums, and estimates."""
