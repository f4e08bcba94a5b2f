#include <cstdint>
#include <optional>
#include <tuple>

#include "python/bindings.hpp"

namespace qttparquet::bindings {

void bind_grid(py::module_& module) {
  using namespace py::literals;
  py::enum_<Layout>(module, "Layout")
      .value("fused", Layout::fused)
      .value("interleaved", Layout::interleaved);
  py::enum_<Boundary>(module, "Boundary")
      .value("periodic", Boundary::periodic)
      .value("open", Boundary::open);

  using Fields = std::tuple<Index, Index, Layout>;
  py::class_<Grid>(module, "Grid")
      .def(py::init<Index, Index, Layout>(), "variables"_a, "bits"_a, "layout"_a = Layout::fused)
      .def_static("of", &Grid::of, "shape"_a)
      .def_readonly_static("max_bits", &Grid::max_bits)
      .def_readonly_static("max_variables", &Grid::max_variables)
      .def_property_readonly("variables", &Grid::variables)
      .def_property_readonly("bits", &Grid::bits)
      .def_property_readonly("layout", &Grid::layout)
      .def_property_readonly("shape", &Grid::shape)
      .def(py::pickle(
          [](const Grid& self) { return Fields(self.variables(), self.bits(), self.layout()); },
          [](const Fields& fields) { return std::make_from_tuple<Grid>(fields); }));

  py::class_<AffineMap>(module, "AffineMap")
      .def(py::init([](const IntegerMatrix& a, const Contiguous<std::int64_t>& b) {
             return AffineMap{a, to_vector(b)};
           }),
           "a"_a, "b"_a)
      .def_readonly("a", &AffineMap::a);

  py::class_<Tolerance>(module, "Tolerance")
      .def(py::init([](double relative, double absolute, std::optional<Index> max_rank) {
             return Tolerance{relative, absolute, max_rank.value_or(unlimited_rank)};
           }),
           "relative"_a = 0.0, "absolute"_a = 0.0, "max_rank"_a = py::none())
      .def_readonly("relative", &Tolerance::relative)
      .def_readonly("max_rank", &Tolerance::max_rank);
}

}  // namespace qttparquet::bindings
