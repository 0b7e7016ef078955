"""The equilibrium measure on any number of intervals, which are called bands. `solve` gives the steps in order."""
