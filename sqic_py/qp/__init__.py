"""Input, options, strategy, verification and results of quadratic programs. Internal."""
