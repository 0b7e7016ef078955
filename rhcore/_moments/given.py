def checked_moments(m):
    raise NotImplementedError
