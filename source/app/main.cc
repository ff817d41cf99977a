#include <perideal/app/application.h>

int
main(int argc, char **argv)
{
  return perideal::application(argc, argv);
}
