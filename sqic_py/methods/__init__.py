"""The methods that move the point and the working set. Internal."""
