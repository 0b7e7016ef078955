def source_of_moments(m, basis, support, name):
    raise NotImplementedError


def measure_of_rows(a, b):
    raise NotImplementedError
