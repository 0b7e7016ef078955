// The mean energy of a gas with the weight sqrt(x) exp(-x / T), from a callback with a context. It prints 3 T / 2.
#include <cstdio>
#include <limits>
#include <numeric>
#include <vector>

#include <rhcore.h>

int main() {
    double temperature = 300;
    auto Q = [](double x, void *context) { return x / *static_cast<double *>(context); };
    std::vector<double> nodes(5), weights(5);
    rhcore_weight *plain = nullptr, *weight = nullptr;

    const double infinity = std::numeric_limits<double>::infinity();
    int status = rhcore_weight_from_callback(Q, nullptr, &temperature, 0, infinity, &plain);
    if (!status) status = rhcore_weight_with_exponents(plain, 0.5, 0, &weight);
    if (!status)
        status = rhcore_gauss_full(weight, nodes.size(), 0, RHCORE_NORMALIZE, nodes.data(), weights.data(), nullptr,
                                   nullptr, nullptr);
    if (status) std::fprintf(stderr, "%s\n", rhcore_last_error());
    else std::printf("%.17g\n", std::inner_product(nodes.begin(), nodes.end(), weights.begin(), 0.0));
    rhcore_weight_free(weight);
    rhcore_weight_free(plain);
    return status;
}
