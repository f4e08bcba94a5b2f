// Convolves a Gaussian with itself on 2^30 points, and compares with the integral.
#include <cmath>
#include <exception>
#include <iostream>
#include <numbers>
#include <qttparquet/qttparquet.hpp>

namespace qtt = qttparquet;

int main() try {
  constexpr qtt::Index bits = 30;
  constexpr qtt::Index middle = qtt::Index{1} << (bits - 1);
  constexpr double width = 1e6;
  const qtt::Grid line(1, bits);
  const qtt::Tolerance tolerance{.relative = 1e-9};

  const qtt::BatchFunction<double> gaussian = [&](const qtt::Points& x) {
    return qtt::Vector<double>(
        (-((x.row(0).array() - middle).cast<double>() / width).square()).exp());
  };
  const auto g = qtt::share(qtt::interpolate(gaussian, line, tolerance).train);

  // kernel(x, k) = g(x - k + middle)
  const qtt::AffineMap difference{qtt::IntegerMatrix{{1, -1}},
                                  qtt::IntegerVector::Constant(1, middle)};
  const auto mapped = qtt::affine_mpo(difference, bits, qtt::Boundary::open) * qtt::Mpo(g);
  const auto kernel = qtt::share(mapped.product.to_train());

  const auto result = qtt::contract(qtt::ContractionPattern("xk,k->x")(kernel, g, bits), tolerance);
  const double peak = result.train.evaluate(line.to_digits(qtt::Points::Constant(1, 1, middle)))(0);
  const double error = std::abs(peak / (width * std::sqrt(std::numbers::pi / 2)) - 1);
  std::cout << "rank " << result.train.rank() << ", relative error of the peak " << error << '\n';
  return error < 1e-7 ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
