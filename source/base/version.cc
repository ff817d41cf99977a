#include <perideal/base/version.h>

const char *
perideal::version()
{
  return PERIDEAL_VERSION;
}
