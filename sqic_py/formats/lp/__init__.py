"""Text in the CPLEX LP format."""
