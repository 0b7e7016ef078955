"""Many weights at once: the compiled path for all that it suits, and the usual one for the rest."""
