#pragma once

#include <stdexcept>

namespace perideal
{
  /// Base of all that the library throws. The text is a message for the user.
  class Error : public std::runtime_error
  {
  public:
    using std::runtime_error::runtime_error;
  };

  /// The problem, as given, is malformed or cannot be set up.
  class InputError : public Error
  {
  public:
    using Error::Error;
  };

  /// No equilibrium was found, even in smaller parts of a load step.
  class SolverError : public Error
  {
  public:
    using Error::Error;
  };

  /// A result could not be written.
  class OutputError : public Error
  {
  public:
    using Error::Error;
  };
} // namespace perideal
