"""The measure, and how it is made from what the user has."""
