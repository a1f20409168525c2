#include <nanobind/stl/string.h>

#include <list>

#include "python.hpp"
#include "stages/chain.hpp"
#include "stages/modes.hpp"

namespace sphtrans {
namespace {

// The bytes of a C-contiguous array. The buffer protocol costs a small transform less than
// nanobind's arrays do.
struct Held : Py_buffer {
  Held(nb::handle array, bool written) {
    if (PyObject_GetBuffer(array.ptr(), this, written ? PyBUF_WRITABLE : PyBUF_SIMPLE))
      throw nb::python_error();
  }
  Held(const Held&) = delete;
  ~Held() { PyBuffer_Release(this); }
  char* data() const { return static_cast<char*>(buf); }
};

// The rows of some arrays, each of `size` real numbers. The arrays of each `together` take turns.
struct HeldRows {
  std::list<Held> arrays;
  std::vector<char*> rows;

  HeldRows(nb::handle given, int together, int itemsize, int64_t size, bool written) {
    for (nb::handle array : given) arrays.emplace_back(array, written);
    if (arrays.size() == 1) together = 1;
    require(arrays.size() % together == 0, "a vector lacks a component");
    const int64_t bytes = size * itemsize;
    for (auto array = arrays.begin(); array != arrays.end();) {
      const int64_t first = rows.size(), count = bytes ? array->len / bytes : 1;
      rows.resize(first + together * count);
      for (int turn = 0; turn < together; ++turn, ++array) {
        require(array->len == count * bytes && uintptr_t(array->buf) % itemsize == 0,
                "an array does not hold whole, aligned rows");
        for (int64_t i = 0; i < count; ++i)
          rows[first + i * together + turn] = array->data() + i * bytes;
      }
    }
  }
};

void check_signals() {
  nb::gil_scoped_acquire acquire;
  if (PyErr_CheckSignals()) throw nb::python_error();
}

// Calls work(batch, team) without the GIL, on the inner side of `first` and the outer of `last`.
template <class Work>
int on_batch(const Stage& first, const Stage& last, bool synthesize, nb::handle source,
             nb::handle target, int together, int threads, Work work) {
  const HeldRows inner(synthesize ? source : target, together, first.itemsize, first.inner_size,
                       !synthesize),
      outer(synthesize ? target : source, together, last.itemsize, last.outer_size, synthesize);
  require(inner.rows.size() == outer.rows.size() && inner.rows.size() <= INT_MAX,
          "the two sides differ in their number of fields");
  Team team(threads, check_signals);
  nb::gil_scoped_release release;
  return work(Batch{{inner.rows.data()}, {outer.rows.data()}, int(inner.rows.size())}, team);
}

// One direction of a chain on one small field, from the user's own arrays. It makes the checks that
// usual arrays pass, and leaves any other call to Python, which would take a fifth of the time.
struct Shortcut {
  struct Side {
    std::string format;  // of the buffer protocol
    std::vector<Py_ssize_t> shape;
  };
  std::shared_ptr<Chain> chain;
  bool synthesize;
  int threads;
  Side source, target;
  nb::object array_type, new_target;

  // A plain array of one field, with `batch` axes of length 1 before it; or else `batch` is −1.
  struct Usual : Py_buffer {
    int batch = -1;
    Usual(nb::handle array, const Side& side, nb::handle type, int flags) : Py_buffer{} {
      if (!array.type().is(type)) return;
      if (PyObject_GetBuffer(array.ptr(), this, flags | PyBUF_C_CONTIGUOUS | PyBUF_FORMAT)) {
        PyErr_Clear();
        return;
      }
      const int axes = ndim - side.shape.size();
      if ((axes == 0 || (axes == 1 && shape[0] == 1)) && side.format == format &&
          std::equal(side.shape.begin(), side.shape.end(), shape + axes))
        batch = axes;
    }
    Usual(const Usual&) = delete;
    ~Usual() { PyBuffer_Release(this); }
    uintptr_t begin() const { return uintptr_t(buf); }
  };

  // Returns the result, or None if the arrays are unusual or the field is not finite.
  nb::object call(nb::handle values, nb::object out) const {
    const Usual given(values, source, array_type, 0);
    if (given.batch < 0) return nb::none();
    if (out.is_none()) out = new_target(given.batch ? nb::make_tuple(1) : nb::make_tuple());
    const Usual result(out, target, array_type, PyBUF_WRITABLE);
    if (result.batch != given.batch ||
        (given.begin() < result.begin() + result.len && result.begin() < given.begin() + given.len))
      return nb::none();
    const Usual &inner = synthesize ? given : result, &outer = synthesize ? result : given;
    require(inner.len == chain->first().inner_size * chain->first().itemsize &&
                outer.len == chain->last().outer_size * chain->last().itemsize,
            "the shapes do not fit the chain");
    char* const rows[2] = {static_cast<char*>(inner.buf), static_cast<char*>(outer.buf)};
    const int spoiled = without_gil([&] {
      static thread_local Scratch scratch;
      const size_t bytes = chain->scratch_bytes();
      Team team(threads);
      return chain->run(synthesize, {{rows}, {rows + 1}, 1}, {scratch.get<char>(bytes), bytes},
                        team);
    });
    return spoiled < 0 ? out : nb::none();
  }
};

}  // namespace

void bind_stages(nb::module_& module) {
  nb::class_<ModeLayout>(module, "ModeLayout")
      .def("__init__", [](ModeLayout* self, int itemsize, int pairs, int slots,
                          std::vector<int> orders_of_tile, std::vector<int> pairs_of_order) {
        new (self) ModeLayout{itemsize,
                              pairs,
                              int(pairs_of_order.size()),
                              int(orders_of_tile.size()),
                              slots,
                              orders_of_tile,
                              pairs_of_order};
      });
  nb::class_<Stage>(module, "Stage")
      .def_ro("inner_size", &Stage::inner_size)
      .def_ro("outer_size", &Stage::outer_size)
      .def_ro("in_place", &Stage::in_place)
      .def_prop_ro("nbytes", &Stage::nbytes)
      .def("run", [](const Stage& self, bool synthesize, nb::handle source, nb::handle target,
                     int threads) {
        return on_batch(self, self, synthesize, source, target, 1, threads,
                        [&](const Batch& batch, Team& team) {
                          return synthesize ? self.synthesize(batch, team)
                                            : self.analyze(batch, team);
                        });
      });
  nb::class_<Chain>(module, "Chain")
      .def(nb::init<std::vector<std::shared_ptr<Stage>>, int>())
      .def_prop_ro("scratch_bytes", &Chain::scratch_bytes)
      .def("run", [](const Chain& self, bool synthesize, nb::handle source, nb::handle target,
                     int together, nb::handle scratch, int seats, int threads) {
        const Held held(scratch, true);
        const Span<char> bytes{held.data(),
                               std::min<size_t>(held.len, seats * self.scratch_bytes())};
        return on_batch(self.first(), self.last(), synthesize, source, target, together, threads,
                        [&](const Batch& batch, Team& team) {
                          return self.run(synthesize, batch, bytes, team);
                        });
      });
  using Shape = std::vector<Py_ssize_t>;
  nb::class_<Shortcut>(module, "Shortcut")
      .def("__init__",
           [](Shortcut* self, std::shared_ptr<Chain> chain, bool synthesize, int threads,
              std::string source_format, Shape source_shape, std::string target_format,
              Shape target_shape, nb::object array_type, nb::object new_target) {
             new (self) Shortcut{chain,
                                 synthesize,
                                 threads,
                                 {source_format, source_shape},
                                 {target_format, target_shape},
                                 array_type,
                                 new_target};
           })
      .def("run", &Shortcut::call, nb::arg("values").none(), nb::arg("out").none());
}

}  // namespace sphtrans
