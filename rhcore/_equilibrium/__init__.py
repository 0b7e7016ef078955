"""The equilibrium measure, its g-function, and the conditions under which the lens can be cut."""
