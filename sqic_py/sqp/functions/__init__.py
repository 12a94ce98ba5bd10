"""The functions, their derivatives and their scaling."""
