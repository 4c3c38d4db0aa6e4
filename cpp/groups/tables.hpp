// Several tables of the same variables. Each has its own order of nodes, and may lack some.
#pragma once

#include <deque>

#include "data/dataset.hpp"
#include "graph/graph.hpp"
#include "groups/constants.hpp"
#include "linalg/parallel.hpp"

namespace pgl::groups {

// What the caller lends of one table.
struct Member {
  const data::Source* source;
  const data::Source* given;  // the rows before they were prepared, or the same
  std::vector<Index> nodes;   // the shared node of each of its columns
};

// The pairs of a shared graph that a table has, in its order, and the shared index of each.
struct Part {
  Graph pairs;
  std::vector<Index> edges;
};

struct Table {
  [[nodiscard]] Part part_of(const Graph& shared) const;
  // Its own pairs, among the shared nodes.
  [[nodiscard]] Graph as_shared(Graph own) const;

  data::Dataset data;
  std::vector<Index> nodes;   // the shared node of each of the root's columns
  std::vector<Index> places;  // the column of each shared node, or −1
  double share;               // of all the rows
  Monitor& monitor;           // for work on this table within `for_each`
  // From a sample of its pairs: their correlations' cubes, in units of noise, and how many of all
  // pairs are correlated beyond kCorrelatedZ standard errors.
  Floats cubes = Floats();
  double n_correlated = 0;
  // Its earlier rows and its later, unless they are too few.
  std::pair<const data::Source*, const data::Source*> halves = {};
};

class Tables {
 public:
  Tables(const std::vector<Member>& members, Index n_nodes, Monitor& monitor);
  Tables(const Tables&) = delete;

  [[nodiscard]] Index count() const { return static_cast<Index>(tables_.size()); }
  [[nodiscard]] Index n_nodes() const { return n_nodes_; }
  [[nodiscard]] double n_samples() const { return n_samples_; }
  const Table& operator[](Index k) const { return tables_[k]; }

  // Calls body(k) for each table. Small tables are dealt to the threads, and large ones share them
  // in turn. The calls must be independent, must not read rows, and may poll only their table's
  // monitor.
  template <class Body>
  void for_each(const Body& body) const {
    const Index batch = are_small_ ? 32 * linalg::thread_count() : 1;
    for (Index first = 0; first < count(); first += batch) {
      monitor_.poll();
      linalg::parallel_for_at<linalg::Simd::plain>(std::min(batch, count() - first), cost_,
                                                   [&](Index k) { body(first + k); });
    }
  }

  // The sum of the matrices of this shape that body(k, terms) fills in, each from zero.
  template <class Body>
  [[nodiscard]] Matrix sum(Index rows, Index columns, const Body& body) const {
    std::vector<Matrix> terms(count());
    for_each([&](Index k) { body(k, terms[k].setZero(rows, columns)); });
    Matrix total = Matrix::Zero(rows, columns);
    for (const Matrix& term : terms) total += term;
    return total;
  }

  // The correlations of these tables' rows together, each standardised within its table. The nodes
  // are in the shared order. One that they all lack is uncorrelated with the rest.
  [[nodiscard]] data::Source pooled(const std::vector<Index>& chosen) const;

 private:
  Index n_nodes_;
  double n_samples_ = 0;
  Index cost_ = 0;
  bool are_small_ = true;
  Monitor& monitor_;
  std::deque<Monitor> silent_;
  std::vector<Table> tables_;
};

}  // namespace pgl::groups
