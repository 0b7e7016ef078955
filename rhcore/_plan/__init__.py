"""Which solver does which job, and the code that carries that out."""
