#pragma once

#include <deal.II/base/config.h>

#if DEAL_II_VERSION_GTE(9, 5, 0)
#include <deal.II/base/template_constraints.h>
#define PERIDEAL_VALID_DIMENSIONS \
  DEAL_II_CXX20_REQUIRES((concepts::is_valid_dim_spacedim<dim, spacedim>))
#else
#define PERIDEAL_VALID_DIMENSIONS
#endif

/// @cond INTERNAL
// Their headers take long to compile.
namespace dealii
{
  template <int dim, int spacedim>
  PERIDEAL_VALID_DIMENSIONS class Triangulation;
  template <int dim, int spacedim>
  PERIDEAL_VALID_DIMENSIONS class DoFHandler;
} // namespace dealii
/// @endcond
