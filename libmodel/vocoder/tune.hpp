#pragma once
#include <cstdlib>
#define TUNE(name, value) ([] { static const double v = std::getenv("PARTITA_" #name) ? std::atof(std::getenv("PARTITA_" #name)) : (value); return v; }())
