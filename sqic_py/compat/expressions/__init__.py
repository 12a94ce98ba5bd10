"""Algebraic expressions and their derivatives, for the interfaces of modelling languages."""
