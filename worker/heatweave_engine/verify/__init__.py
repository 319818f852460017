"""Checks of answers that start from the `Site` message, and share no compiled data or formula with the engine.

A method passes every answer through its module here before it streams or returns it. A check raises SolveError, so an
answer that fails is never shown.
"""
