def integrate(f, weight):
    raise NotImplementedError
